/*
 * A monitor: DPCD and EDID over AUX, the receiving side of link training, and a check of all it is sent.
 *
 * In MST it is a branch with a sink for each payload ID. Left out: sideband messages, HDCP, and I2C's own
 * slowness (the EDID is answered from memory).
 */
#pragma once

#include "endpoint/dp_cable.h"
#include "endpoint/mst_demux.h"

struct dprx_settings {
    struct dp_link max_link;
    struct dp_link max_trainable_link; /* beyond it, training fails as on a poor cable */
    uint64_t aux_reply_delay_ps;
    const uint8_t *edid;
    uint32_t edid_bytes;
};

struct dprx {
    struct dp_sink sink;
    struct dp_cable *cable;
    struct dprx_settings settings;
    bool is_plugged;
    uint8_t sink_count;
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
