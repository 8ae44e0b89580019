/*
 * Each procedure that can be run, by the file that holds it.
 */
#pragma once

#include "conformance/bench.h"

extern const struct procedure TD_10_001, TD_10_009;                       /* configuration.c */
extern const struct procedure TD_10_004, TD_10_012;                       /* multi_stream.c */
extern const struct procedure TD_10_005, TD_10_006, TD_10_013, TD_10_014; /* dongle.c */
extern const struct procedure TD_10_007;                                  /* tunnel_dpcd.c */
extern const struct procedure TD_10_101, TD_10_105;                       /* bring_up.c */
extern const struct procedure TD_10_102;                                  /* clock_sync.c */
extern const struct procedure TD_10_103;                                  /* encapsulation.c */
extern const struct procedure TD_10_104;                                  /* allocation.c */

/* For a procedure that has no repetitions of its own, but whose steps depend on the link's coding. */
extern const struct repetition ON_EACH_CODING[];

/* Of the Clock Sync packets between two records: requires Table 4's range and spread, and counts them. */
uint32_t require_window_counts(struct bench *bench, const struct record *after, const struct record *before,
                               const char *range_step, const char *spread_step);
