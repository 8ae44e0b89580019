/*
 * Non-LTTPR link training at the DP IN. The DPTX trains with the DP IN while the DP OUT trains with the
 * DPRX, and the DP IN holds back its status until the far side has caught up.
 */
#include "adapter/dp_in.h"
#include "endpoint/link_training.h"

static uint8_t setting(const struct dp_in *in, uint32_t address)
{
    return in->training.settings[address - DPCD_LINK_BW_SET];
}

static bool has_signal(const struct dp_in *in)
{
    return in->training.state != LINK_DOWN && dp_link_equal(in->cable->signal.link, in->dp.link);
}

/* CTS 10.4.10.2.1#5. */
static bool has_succeeded(const struct dp_in *in)
{
    const struct dp_in_training *training = &in->training;
    return has_signal(in) && training->is_equalized && training->far_is_trained &&
           in->packer.syncs_sent >= CLOCK_SYNCS_BEFORE_TRAINED;
}

uint8_t dp_in_training_status(const struct dp_in *in, uint32_t index)
{
    const struct dp_in_training *training = &in->training;
    const uint8_t own_lanes = has_signal(in) ? lane_mask(in->dp.link.lanes) : 0;
    const uint8_t equalized_lanes = training->is_equalized ? own_lanes : 0;
    const uint8_t recovered_lanes = own_lanes & training->far_recovered_lanes;
    uint8_t status[DPCD_LINK_STATUS_BYTES] = {0};
    add_lane_status(status, recovered_lanes, LANE_CR_DONE);
    if (has_succeeded(in)) {
        add_lane_status(status, own_lanes, LANE_TRAINED);
        status[DPCD_LANE_ALIGN_STATUS - DPCD_LANE0_1_STATUS] = INTERLANE_ALIGN_DONE;
    } else if (training->far_has_failed) {
        add_lane_status(status, equalized_lanes & training->far_failure, LANE_EQ_DONE);
        add_lane_status(status, equalized_lanes & training->far_failure >> 4, LANE_SYMBOL_LOCKED);
    }
    /* Asking for another swing each time buys ten rounds of clock recovery rather than five. */
    const uint8_t swing = setting(in, DPCD_TRAINING_LANE0_SET) & SWING_MASK;
    add_lane_status(status + (DPCD_ADJUST_REQUEST_LANE0_1 - DPCD_LANE0_1_STATUS), own_lanes,
                    recovered_lanes == own_lanes ? swing : !swing);
    return status[index];
}

static void forget_training(struct dp_in *in)
{
    struct dp_in_training *training = &in->training;
    training->state = LINK_DOWN;
    training->is_equalized = training->far_has_failed = training->far_is_trained = false;
    training->far_recovered_lanes = 0;
    packer_stop(&in->packer);
    dp_adapter_show_link(&in->dp, (struct dp_link){0});
}

void dp_in_drop_link(struct dp_in *in)
{
    if (in->training.state != LINK_DOWN) {
        dp_adapter_send_set_config(&in->dp, MAIN_LINK_DISABLE, 0);
    }
    forget_training(in);
}

static void begin_training(struct dp_in *in)
{
    forget_training(in);
    if (adapter_get(&in->dp.adapter, ADP_DP_CS_2_SWLI)) {
        return; /* its receivers are off */
    }
    in->training.state = LINK_TRAINING;
    in->dp.link = (struct dp_link){dp_rate_from_dpcd(setting(in, DPCD_LINK_BW_SET)),
                                   dp_usable_lanes(setting(in, DPCD_LANE_COUNT_SET) & LANE_COUNT_MASK)};
    dp_adapter_send_set_config(&in->dp, SET_LINK, 0);
}

static void end_training(struct dp_in *in)
{
    if (!has_succeeded(in)) {
        dp_in_drop_link(in);
        return;
    }
    in->training.state = LINK_UP;
    dp_adapter_show_link(&in->dp, in->dp.link);
    packer_arm(&in->packer, in->snooped.mst_is_enabled);
}

void dp_in_training_write(struct dp_in *in, uint32_t address, uint8_t value)
{
    in->training.settings[address - DPCD_LINK_BW_SET] = value;
    if (address == DPCD_DOWNSPREAD_CTRL) {
        dp_adapter_send_set_config(&in->dp, SET_DOWNSPREAD, value);
    } else if (address == DPCD_TRAINING_PATTERN_SET && (value & TRAINING_PATTERN_MASK) == TPS1) {
        begin_training(in);
    } else if (address == DPCD_TRAINING_PATTERN_SET && (value & TRAINING_PATTERN_MASK) == PATTERN_NONE &&
               in->training.state == LINK_TRAINING) {
        end_training(in);
    }
}

void dp_in_training_follow_signal(struct dp_in *in)
{
    const struct dp_signal *signal = &in->cable->signal;
    if (!has_signal(in)) {
        dp_in_drop_link(in);
    } else if (signal->pattern > TPS1 && !in->training.is_equalized) {
        in->training.is_equalized = true;
        packer_start_clock(&in->packer, signal->clock, signal->link);
    }
}

void dp_in_training_hear(struct dp_in *in, const struct set_config *message)
{
    struct dp_in_training *training = &in->training;
    if (training->state != LINK_TRAINING || !dp_link_equal(message->link, in->dp.link)) {
        return;
    }
    if (message->type == STATUS_CR_DONE) {
        training->far_recovered_lanes = message->data & 0xf;
        in->packer.syncs_sent = 0;
    } else if (message->type == STATUS_TRAINING_FAIL) {
        training->far_has_failed = true;
        training->far_failure = message->data;
    } else if (message->type == SET_LINK) {
        training->far_is_trained = true;
    }
}
