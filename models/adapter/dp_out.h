/*
 * A DP OUT adapter: the end of a tunnel, and the source that a DPRX sees.
 *
 *   dp_out.c      states, registers, hot plug and SET_CONFIG (CTS 10.2, 10.3.3.1, 10.4.3 to 10.4.13)
 *   dp_out_aux.c  the AUX requester: the DPTX's transactions, and its own link training
 * (10.4.4.2.3, 10.4.10.2.2) pll.h         its link symbol clock playout.h     its buffer and Main-Link
 */
#pragma once

#include "adapter/dp_adapter.h"
#include "adapter/playout.h"
#include "adapter/pll.h"
#include "endpoint/aux_requester.h"

struct dp_out_settings {
    struct dp_adapter_settings adapter;
    struct playout_settings playout;
    struct pll_settings pll;
    uint64_t aux_timeout_ps;
    uint64_t irq_delay_ps; /* tIRQDelay */
    bool mfdp;
};

struct dp_out {
    struct dp_adapter dp;
    struct dp_source source;
    struct dp_cable *cable;
    struct dp_out_settings settings;
    bool has_no_sink; /* a dongle is plugged in with no monitor behind it */
    struct timer hpd_timer;
    struct timer irq_timer;
    bool irq_is_waiting;
    uint64_t may_send_irq_ps;
    /* What the DP IN has said. */
    bool is_mst;
    uint8_t downspread;
    uint8_t tps;
    /* Work for the task. */
    struct task task;
    struct aux_requester aux;
    bool has_request;
    struct aux_message request;
    bool must_write_downspread;
    enum { OUT_LINK_DOWN, OUT_LINK_WANTED, OUT_LINK_TRAINING, OUT_LINK_UP } link_state;

    uint64_t main_link_packets;
    struct pll pll;
    struct playout playout;
};

/* `out` must be zeroed. */
void dp_out_init(struct dp_out *out, struct router *router, struct dp_cable *cable, uint32_t tunnel,
                 const struct dp_out_settings *settings, struct random random);

/* Between the DP OUT's own files. */
void dp_out_aux_init(struct dp_out *out);
void dp_out_training_has_ended(struct dp_out *out);
