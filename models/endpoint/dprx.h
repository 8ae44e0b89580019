/*
 * A monitor: DPCD and EDID over AUX, the receiving side of link training, and a check of all it is sent.
 *
 * In MST it is a branch with a sink for each payload ID. Left out: sideband messages, HDCP, and I2C's own
 * slowness (the EDID is answered from memory).
 */
#pragma once

#include "endpoint/dp_cable.h"
#include "endpoint/mst_demux.h"
#include "endpoint/repeaters.h"

/* By the fastest rate that each is certified for: HBR3, UHBR10, UHBR13.5 and UHBR20. */
enum cable_grade { CABLE_DP8K, CABLE_DP40, CABLE_DP54, CABLE_DP80 };

struct dprx_settings {
    struct dp_link max_link;
    struct dp_link max_trainable_link; /* beyond it, training fails as on a poor cable */
    uint64_t aux_reply_delay_ps;
    uint64_t silent_from_ps, silent_for_ps; /* it answers no AUX request then. Either may be NEVER */
    const uint8_t *edid;
    uint32_t edid_bytes;
    uint32_t repeaters;
    enum cable_grade cable;
    bool dongle; /* one is plugged in from power-on, and the monitor comes and goes behind it */
};

struct dprx {
    struct dp_sink sink;
    struct dp_cable *cable;
    struct dprx_settings settings;
    struct repeaters repeaters;
    struct timer power_timer;
    uint64_t uhbr_phase_ps;       /* when the EQ or the CDS phase began */
    bool is_plugged;              /* the monitor */
    uint8_t configuration[0x100]; /* DPCD 00100h to 001FFh */
    uint8_t power_state;
    uint8_t fec_status;
    uint8_t table_status;
    uint8_t edid_segment, edid_offset;
    bool is_equalized;
    bool is_mst;
    struct stream_checker streams[MAX_STREAMS]; /* in SST, only the first */
    struct mst_demux demux;
};

/* `dprx` must be zeroed. It starts unplugged. */
void dprx_init(struct dprx *dprx, struct dp_cable *cable, const struct dprx_settings *settings);
void dprx_release(struct dprx *dprx);
void dprx_set_plugged(struct dprx *dprx, bool is_plugged);

/* No lanes unless it is trained. */
struct dp_link dprx_link(const struct dprx *dprx);
