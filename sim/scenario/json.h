/*
 * Small things that cJSON lacks: dotted paths, and values as they are quoted in messages.
 */
#pragma once

#include <cJSON.h>

#include "scenario/problem.h"

/*
 * The member or element that `*path` begins with, or NULL. The path moves past it and its dot. A name may
 * contain dots itself: the longest that matches is taken.
 */
cJSON *json_step(const cJSON *parent, const char **path);

/* NULL if there is nothing at the path. */
cJSON *json_find(const cJSON *root, const char *path);

/* Applies "KEY=VALUE". VALUE is JSON, or else text; null removes the key. `hint` may get a likely
 * misspelling. */
bool json_apply_setting(cJSON *root, const char *setting, char hint[PROBLEM_BYTES], struct problem *problem);

struct json_quotation {
    char text[96];
};
struct json_quotation json_quote(const cJSON *value);

/* Valid UTF-8 with no control characters. */
bool json_text_is_plain(const char *text);
