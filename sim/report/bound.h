/*
 * The FEC jitter ECN's formula for Accumulation Cycles (10.5.4.2). It is arithmetic, not a measurement.
 */
#pragma once

#include "kernel/base.h"

enum {
    ECN_SST_CYCLES = 16 * 64,
    ECN_MST_CYCLES = 17 * 64,
    ECN_FEC_CYCLES = 3 * 12 + 1,
    ECN_BITS_PER_HOP = 2 * 260 * 8
};

struct bound_inputs {
    bool is_mst;
    uint64_t blocking_ps;    /* ECN_BITS_PER_HOP at the raw rate of each link */
    uint64_t jitter_ps;      /* of every router */
    uint64_t cycles, per_ps; /* the link symbol rate */
};

/* Each rounded up. */
struct bound_terms {
    uint64_t dp_in_cycles, blocking_cycles, forwarding_cycles;
};

static inline struct bound_terms bound_terms_of(const struct bound_inputs *inputs)
{
    return (struct bound_terms){(inputs->is_mst ? ECN_MST_CYCLES : ECN_SST_CYCLES) + ECN_FEC_CYCLES,
                                mul_div_up(inputs->blocking_ps, inputs->cycles, inputs->per_ps),
                                mul_div_up(inputs->jitter_ps, inputs->cycles, inputs->per_ps)};
}

static inline uint64_t bound_cycles(struct bound_terms terms)
{
    return terms.dp_in_cycles + terms.blocking_cycles + terms.forwarding_cycles;
}
