/*
 * From a file to a JSON tree.
 */
#pragma once

#include <cJSON.h>

#include "kernel/arena.h"
#include "scenario/problem.h"

enum { MAX_FILE_BYTES = 16 << 20 };

/* The bytes, with a zero after them; NULL if the file cannot be read or is past the limit. */
char *file_read(const char *path, size_t most_bytes, size_t *bytes, struct arena *arena,
                struct problem *problem);

/* NULL after a syntax error, which is given by line and column. */
cJSON *json_parse(const char *text, size_t bytes, struct problem *problem);
