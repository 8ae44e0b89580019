/*
 * A run's results as JUnit. It has a failed case if, and only if, the verdict is a fail.
 */
#pragma once

#include <cJSON.h>
#include <stdio.h>

void results_write_junit(const cJSON *results, FILE *out);
