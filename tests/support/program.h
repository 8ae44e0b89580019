/*
 * Running programs from a test, with no shell, and files for them to work on.
 */
#pragma once

#include "support/simulate.h"

struct outcome {
    int status; /* 128 + the signal if one ended it; 127 if it could not be started */
    const char *out, *err;
};

/* The dptsim that $DPTSIM names. */
const char *dptsim_program(void);

#define RUN(...) run_program((const char *[]){__VA_ARGS__, NULL})
#define DPTSIM(...) RUN(dptsim_program(), __VA_ARGS__)
struct outcome run_program(const char *const *arguments);

/* In two steps, for a test that signals it meanwhile. */
struct child {
    int id;
    const char *out_path, *err_path;
};
struct child start_program(const char *const *arguments);
struct outcome wait_for_program(struct child child);

/* A path in a folder that is this test's own, and is removed when the test ends. */
const char *scratch(const char *name);

/* Writes a scratch file, with " for each ', and returns its path. */
const char *scratch_scenario(const char *name, const char *text);

void write_file(const char *path, const char *bytes, size_t count);
const char *read_file(const char *path); /* NULL if there is none */
