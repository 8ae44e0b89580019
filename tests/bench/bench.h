/*
 * `make bench`. docs/performance.md gives the method.
 */
#pragma once

#include <cJSON.h>

#include "kernel/base.h"

struct hold_result {
    double events_per_s;
    uint64_t end_ps;
};

/* Each of `timers` re-arms itself, until there have been `events`. */
struct hold_result hold_run(uint32_t timers, uint64_t events);

/* A program that has been run to its end, start-up included. */
struct measured {
    char *output; /* the caller frees it */
    double cpu_s, wall_s;
    double peak_mb;
};

/* Ends the benchmark if the program fails. */
struct measured measure_program(const char *const *arguments);

double cpu_now_s(void);

/* Sorts them. */
double median_of(double *values, size_t count);
