/*
 * Reference files that are not part of the project: they lie in $DPTSIM_SHARED, or else in ../shared.
 */
#pragma once

#include "kernel/arena.h"

/* The path of a file or folder there, such as "data/timings.json". If it is absent the test is skipped. */
const char *shared_path(struct arena *arena, const char *name);

/* That file's contents, followed by a NUL that is not counted. `size` may be NULL. Skips likewise. */
const char *shared_read(struct arena *arena, const char *name, size_t *size);
