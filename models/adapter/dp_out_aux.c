/*
 * The DP OUT as AUX requester. A request from the DPTX goes out as soon as the channel is free, even in the
 * middle of the DP OUT's own link training.
 */
#include "adapter/dp_out.h"
#include "endpoint/link_training.h"

/* The DP OUT does not try again: that is for the DPTX (CTS 10.4.4.2.3.1#3). */
static void forward_request(struct dp_out *out)
{
    task_sleep(&out->task, out->dp.settings.aux_delay_ps);
    const struct aux_message request = out->request;
    const bool has_reply = aux_exchange(&out->aux, &request);
    out->has_request = false;
    if (has_reply) {
        dp_adapter_send_aux(&out->dp, &out->aux.reply);
    } else {
        dp_adapter_send_set_config(&out->dp, SET_AUX_INIT, 0);
    }
}

static void pause_and_forward(struct aux_requester *requester, uint64_t delay_ps)
{
    struct dp_out *out = OWNER_OF(requester, struct dp_out, aux);
    const uint64_t deadline_ps = task_now(&out->task) + delay_ps;
    do {
        if (out->has_request) {
            forward_request(out);
        }
    } while (task_wait(&out->task, deadline_ps));
}

static bool run_training(struct dp_out *out, struct link_training *training)
{
    const uint8_t *status = training->status;
    const bool has_recovered = dpcd_read(&out->aux, DPCD_TRAINING_INTERVAL, &training->interval_code, 1) &&
                               train_clock_recovery(training);
    dp_adapter_send_set_config(&out->dp, STATUS_CR_DONE, lanes_with_status(status, LANE_CR_DONE));
    if (!has_recovered) {
        return false;
    }
    const enum equalization_result result = train_equalization(training);
    if (result == CLOCK_RECOVERY_LOST) {
        dp_adapter_send_set_config(&out->dp, STATUS_CR_DONE,
                                   lanes_with_status(status, LANE_CR_DONE) | CR_DONE_IN_EQ_PHASE);
    } else if (result == EQUALIZATION_FAILED) {
        dp_adapter_send_set_config(&out->dp, STATUS_TRAINING_FAIL,
                                   (uint8_t)(lanes_with_status(status, LANE_EQ_DONE) |
                                             lanes_with_status(status, LANE_SYMBOL_LOCKED) << 4));
    }
    return result == EQUALIZED;
}

/* It never falls back to a lesser link itself (CTS 10.4.10.2.2#2). */
static void train(struct dp_out *out)
{
    struct link_training training = {
        .aux = &out->aux,
        .signal = {.link = out->dp.link, .clock = &out->pll.clock},
        .equalization_pattern =
            best_equalization_pattern(out->tps & TPS_FIELD_TPS3, out->tps & TPS_FIELD_TPS4),
    };
    out->link_state = OUT_LINK_TRAINING;
    pll_start(&out->pll, out->dp.link.rate, out->downspread & SPREAD_AMP);
    const bool is_trained = train_finish(&training, run_training(out, &training));
    out->link_state = is_trained ? OUT_LINK_UP : OUT_LINK_DOWN;
    if (is_trained) {
        playout_restart(&out->playout, out->dp.link.lanes, out->is_mst);
        dp_adapter_show_link(&out->dp, out->dp.link);
        dp_adapter_send_set_config(&out->dp, SET_LINK, 0);
    } else {
        pll_stop(&out->pll);
    }
    dp_out_training_has_ended(out);
}

static void work(struct task *task)
{
    struct dp_out *out = OWNER_OF(task, struct dp_out, task);
    for (;;) {
        if (out->has_request) {
            forward_request(out);
        } else if (out->must_write_downspread) {
            out->must_write_downspread = false;
            dpcd_write_byte(&out->aux, DPCD_DOWNSPREAD_CTRL, out->downspread);
        } else if (out->link_state == OUT_LINK_WANTED) {
            train(out);
        } else {
            task_wait(task, NEVER);
        }
    }
}

void dp_out_aux_init(struct dp_out *out)
{
    struct fabric *fabric = out->dp.adapter.fabric;
    out->aux = (struct aux_requester){.task = &out->task,
                                      .cable = out->cable,
                                      .timeout_ps = out->settings.aux_timeout_ps,
                                      .pause = pause_and_forward};
    task_init(&out->task, fabric->scheduler, fabric->arena, work);
}
