/*
 * JUnit XML, as CI servers read it: one suite of cases that pass, fail or are skipped.
 *
 * Any text is safe. Bytes that XML cannot hold (most control characters, broken UTF-8) become U+FFFD. Nothing
 * depends on the time or the machine, so equal outcomes give equal files.
 */
#pragma once

#include <stdio.h>

#include "kernel/base.h"

enum junit_outcome { JUNIT_PASSED, JUNIT_FAILED, JUNIT_SKIPPED, JUNIT_OUTCOME_COUNT };

struct junit_case {
    const char *group; /* JUnit's classname; the suite's name if NULL */
    const char *name;
    enum junit_outcome outcome;
    const char *message; /* optional: one line on why it failed or was skipped */
    const char *details; /* optional: any number of lines, whatever the outcome */
};

/* The totals come first in the file, so cases wait in memory. It must not move until it is finished. */
struct junit {
    const char *suite; /* the caller keeps it */
    uint32_t counts[JUNIT_OUTCOME_COUNT];
    FILE *cases;
    char *text;
    size_t bytes;
};

void junit_start(struct junit *junit, const char *suite);

/* Copies what it needs. */
void junit_add(struct junit *junit, const struct junit_case *test);

/* Writes the document and frees the memory. With a NULL `out`, only frees. */
void junit_finish(struct junit *junit, FILE *out);
