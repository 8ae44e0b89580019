#include "endpoint/link_training.h"

#define CLOCK_RECOVERY_WAIT_PS (100 * US)

enum { CLOCK_RECOVERY_ROUNDS = 10, ROUNDS_AT_ONE_SWING = 5, EQUALIZATION_ROUNDS = 5, MOST_SWING = 3 };

uint8_t lanes_with_status(const uint8_t *status, uint8_t lane_bit)
{
    uint32_t lanes = 0;
    for (uint32_t lane = 0; lane < 4; lane++) {
        lanes |= (status[lane / 2] >> 4 * (lane % 2) & lane_bit ? 1U : 0U) << lane;
    }
    return (uint8_t)lanes;
}

void add_lane_status(uint8_t *status, uint8_t lanes, uint8_t lane_bits)
{
    FOR_EACH_BIT (lane, lanes & 0xfU) {
        status[lane / 2] |= (uint8_t)(lane_bits << 4 * (lane % 2));
    }
}

static bool every_lane_has(const uint8_t *status, uint32_t lanes, uint8_t lane_bit)
{
    return (lanes_with_status(status, lane_bit) & lane_mask(lanes)) == lane_mask(lanes);
}

bool link_status_is_good(const uint8_t *status, uint32_t lanes)
{
    return every_lane_has(status, lanes, LANE_CR_DONE) && every_lane_has(status, lanes, LANE_EQ_DONE) &&
           every_lane_has(status, lanes, LANE_SYMBOL_LOCKED) &&
           status[DPCD_LANE_ALIGN_STATUS - DPCD_LANE0_1_STATUS] & INTERLANE_ALIGN_DONE;
}

/* Drives the pattern and swing, and says so in DPCD from `address` on: 00102h, or 00103h for the swing alone.
 */
static bool drive(struct link_training *training, uint32_t address)
{
    const struct dp_signal *signal = &training->signal;
    const uint8_t lane = signal->swing | (signal->swing == MOST_SWING ? MAX_SWING_REACHED : 0);
    const uint8_t bytes[] = {(uint8_t)(signal->pattern | (signal->pattern == TPS4 ? 0 : SCRAMBLING_DISABLE)),
                             lane, lane, lane, lane};
    const uint32_t skipped = address - DPCD_TRAINING_PATTERN_SET;
    dp_cable_set_signal(training->aux->cable, signal);
    return dpcd_write(training->aux, address, bytes + skipped, 1 + signal->link.lanes - skipped);
}

static bool wait_and_read_status(struct link_training *training, uint64_t wait_ps)
{
    aux_pause(training->aux, wait_ps);
    return dpcd_read(training->aux, DPCD_LANE0_1_STATUS, training->status, DPCD_LINK_STATUS_BYTES);
}

static uint8_t requested_swing(const struct link_training *training)
{
    return training->status[DPCD_ADJUST_REQUEST_LANE0_1 - DPCD_LANE0_1_STATUS] & SWING_MASK;
}

bool train_clock_recovery(struct link_training *training)
{
    struct dp_signal *signal = &training->signal;
    const uint8_t link[] = {dp_rate_to_dpcd(signal->link.rate),
                            (uint8_t)(signal->link.lanes | ENHANCED_FRAMING)};
    memset(training->status, 0, sizeof training->status);
    signal->pattern = TPS1;
    signal->swing = 0;
    if (!dpcd_write(training->aux, DPCD_LINK_BW_SET, link, sizeof link) ||
        !drive(training, DPCD_TRAINING_PATTERN_SET)) {
        return false;
    }
    for (int round = 1, at_this_swing = 1; wait_and_read_status(training, CLOCK_RECOVERY_WAIT_PS); round++) {
        if (every_lane_has(training->status, signal->link.lanes, LANE_CR_DONE)) {
            return true;
        }
        if (round == CLOCK_RECOVERY_ROUNDS || at_this_swing == ROUNDS_AT_ONE_SWING ||
            signal->swing == MOST_SWING) {
            return false;
        }
        at_this_swing = requested_swing(training) == signal->swing ? at_this_swing + 1 : 1;
        signal->swing = requested_swing(training);
        if (!drive(training, DPCD_TRAINING_LANE0_SET)) {
            return false;
        }
    }
    return false;
}

enum equalization_result train_equalization(struct link_training *training)
{
    struct dp_signal *signal = &training->signal;
    const uint32_t code = min_u32(training->interval_code & TRAINING_INTERVAL_MASK, 4);
    signal->pattern = training->equalization_pattern;
    for (int round = 0; round < EQUALIZATION_ROUNDS; round++) {
        if (!drive(training, round == 0 ? DPCD_TRAINING_PATTERN_SET : DPCD_TRAINING_LANE0_SET) ||
            !wait_and_read_status(training, code ? code * 4 * MS : 400 * US)) {
            break;
        }
        if (!every_lane_has(training->status, signal->link.lanes, LANE_CR_DONE)) {
            return CLOCK_RECOVERY_LOST;
        }
        if (link_status_is_good(training->status, signal->link.lanes)) {
            return EQUALIZED;
        }
        signal->swing = requested_swing(training);
    }
    return EQUALIZATION_FAILED;
}

bool train_finish(struct link_training *training, bool has_succeeded)
{
    has_succeeded = dpcd_write_byte(training->aux, DPCD_TRAINING_PATTERN_SET, PATTERN_NONE) && has_succeeded;
    training->signal.pattern = PATTERN_NONE;
    dp_cable_set_signal(training->aux->cable, has_succeeded ? &training->signal : &(struct dp_signal){0});
    return has_succeeded;
}
