/*
 * --packets: a line of JSON for each packet on each link.
 */
#pragma once

#include <stdio.h>

#include "report/simulation.h"

/* What a trace covers. */
struct trace_window {
    uint64_t from_ps, until_ps;
};

void packet_trace_start(struct dptsim *sim, FILE *out, const struct trace_window *window);
