/*
 * Protocol violations, as the results give them.
 */
#pragma once

#include "scenario/system.h"

/* It lives in the system's arena. */
struct violations *violations_start(struct system *system);

/* Adds `violation_count` and `violations`. */
void violations_add_results(const struct violations *violations, cJSON *results);
