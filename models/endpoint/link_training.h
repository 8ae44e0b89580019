/*
 * 8b/10b link training from the transmitter's side, which a DPTX and a DP OUT both run.
 *
 * There is no analogue layer, so the only drive setting is a swing level that all lanes share.
 */
#pragma once

#include "endpoint/aux_requester.h"

struct link_training {
    struct aux_requester *aux;
    struct dp_signal signal; /* the caller sets the link and the clock */
    enum training_pattern equalization_pattern;
    uint8_t interval_code;                  /* the receiver's DPCD 0000Eh */
    uint8_t status[DPCD_LINK_STATUS_BYTES]; /* as last read */
};

enum equalization_result { EQUALIZED, CLOCK_RECOVERY_LOST, EQUALIZATION_FAILED };

bool train_clock_recovery(struct link_training *training);
enum equalization_result train_equalization(struct link_training *training);

/* Ends the training pattern. After a failure the transmitters go off too. */
bool train_finish(struct link_training *training, bool has_succeeded);

static inline enum training_pattern best_equalization_pattern(bool has_tps3, bool has_tps4)
{
    if (has_tps4) {
        return TPS4;
    }
    return has_tps3 ? TPS3 : TPS2;
}

/* Link status as DPCD 00202h has it, and masks with a bit for each lane. */
static inline uint8_t lane_mask(uint32_t lanes)
{
    return (uint8_t)((1U << lanes) - 1);
}

uint8_t lanes_with_status(const uint8_t *status, uint8_t lane_bit);
void add_lane_status(uint8_t *status, uint8_t lanes, uint8_t lane_bits);
bool link_status_is_good(const uint8_t *status, uint32_t lanes);
