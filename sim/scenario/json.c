#include "scenario/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

cJSON *json_step(const cJSON *parent, const char **path)
{
    cJSON *found = NULL;
    size_t length = 0;
    if (cJSON_IsArray(parent)) {
        length = strspn(*path, "0123456789");
        const bool is_index = length > 0 && length < 9 && ((*path)[length] == '.' || (*path)[length] == '\0');
        found = is_index ? cJSON_GetArrayItem(parent, (int)strtol(*path, NULL, 10)) : NULL;
    }
    for (cJSON *member = cJSON_IsObject(parent) ? parent->child : NULL; member; member = member->next) {
        const size_t own = strlen(member->string);
        if (own > length && strncmp(*path, member->string, own) == 0 &&
            ((*path)[own] == '.' || (*path)[own] == '\0')) {
            found = member;
            length = own;
        }
    }
    *path += found ? length + ((*path)[length] == '.' && (*path)[length + 1] != '\0') : 0;
    return found;
}

cJSON *json_find(const cJSON *root, const char *path)
{
    cJSON *value = json_step(root, &path);
    while (value && *path) {
        value = json_step(value, &path);
    }
    return value;
}

static cJSON *value_of_setting(const char *text)
{
    cJSON *value = cJSON_ParseWithOpts(text, NULL, true);
    if (cJSON_IsNumber(value) || cJSON_IsBool(value)) {
        value->valuestring = strdup(text); /* for a key that takes text */
    }
    return value ? value : cJSON_CreateString(text);
}

static void hint_at_sibling(const cJSON *parent, const char *name, char hint[PROBLEM_BYTES])
{
    static const char *const MAPS[] = {"routers", "tunnels", "streams", "traffic"};
    struct suggestion suggestion = {.given = name};
    for (const cJSON *member = parent->child; member; member = member->next) {
        suggestion_offer(&suggestion, member->string);
    }
    for (size_t i = 0; i < COUNT_OF(MAPS) && parent->string && suggestion.nearest && !hint[0]; i++) {
        if (strcmp(parent->string, MAPS[i]) == 0) {
            text_append(hint, PROBLEM_BYTES, " (a setting added \"%s\" to %s; did you mean \"%s\"?)", name,
                        MAPS[i], suggestion.nearest);
        }
    }
}

static void replace(cJSON *parent, cJSON *old, cJSON *value)
{
    if (cJSON_IsNull(value) && !(parent->string && strcmp(parent->string, "expect") == 0)) {
        cJSON_Delete(cJSON_DetachItemViaPointer(parent, old));
        cJSON_Delete(value);
        return;
    }
    value->string = old->string;
    old->string = NULL;
    cJSON_ReplaceItemViaPointer(parent, old, value);
}

/* Adds the first name of `*path` to an object. Under `expect` the whole path is one name. */
static cJSON *add_step(cJSON *parent, bool is_expect, const char **path, char hint[PROBLEM_BYTES])
{
    const size_t length = is_expect ? strlen(*path) : strcspn(*path, ".");
    char *name = strndup(*path, length);
    INVARIANT(name != NULL);
    hint_at_sibling(parent, name, hint);
    cJSON *child = cJSON_AddObjectToObject(parent, name);
    free(name);
    *path += length + ((*path)[length] == '.');
    return child;
}

static bool set_at(cJSON *root, const char *path, const char *text, char hint[PROBLEM_BYTES],
                   struct problem *problem)
{
    cJSON *parent = NULL;
    cJSON *value = root;
    while (*path) {
        const bool is_expect = parent == root && strcmp(value->string, "expect") == 0;
        cJSON *child = json_step(value, &path);
        if (!child && cJSON_IsArray(value)) {
            return complain(problem, "the list has %d entries, numbered from 0", cJSON_GetArraySize(value));
        }
        if (!child && !cJSON_IsObject(value)) {
            return complain(problem, "%s has no keys inside it; set the whole value", json_quote(value).text);
        }
        parent = value;
        value = child ? child : add_step(parent, is_expect, &path, hint);
    }
    replace(parent, value, value_of_setting(text));
    return true;
}

bool json_apply_setting(cJSON *root, const char *setting, char hint[PROBLEM_BYTES], struct problem *problem)
{
    const char *equals = strchr(setting, '=');
    if (!equals || equals == setting || equals - setting >= KEY_PATH_BYTES) {
        return complain(problem_at(problem, "%.100s", setting),
                        "a setting is written KEY=VALUE, such as duration=1s");
    }
    char path[KEY_PATH_BYTES] = {0};
    memcpy(path, setting, (size_t)(equals - setting));
    return set_at(root, path, equals + 1, hint, problem_at(problem, "%s", path));
}

struct json_quotation json_quote(const cJSON *value)
{
    struct json_quotation quotation = {{0}};
    const bool is_huge = cJSON_IsNumber(value) && !isfinite(value->valuedouble);
    char *text =
        cJSON_IsObject(value) || cJSON_IsArray(value) || is_huge ? NULL : cJSON_PrintUnformatted(value);
    const char *kind = cJSON_IsObject(value) ? "an object" : "a list";
    text_append(quotation.text, sizeof quotation.text, "%s",
                text      ? text
                : is_huge ? "a number that large"
                          : kind);
    free(text);
    return quotation;
}

bool json_text_is_plain(const char *text)
{
    static const uint32_t LEAST[] = {0x20, 0xa0, 0x800, 0x10000};
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        const uint32_t following = (uint32_t)(*at >= 0xc0) + (*at >= 0xe0) + (*at >= 0xf0);
        uint32_t code = *at & (following ? 0x3fU >> following : 0xffU);
        if ((*at >= 0x7f && following == 0) || *at++ >= 0xf8) {
            return false;
        }
        for (uint32_t i = 0; i < following; i++, at++) {
            if ((*at & 0xc0) != 0x80) {
                return false;
            }
            code = code << 6 | (*at & 0x3fU);
        }
        if (code < LEAST[following] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) {
            return false;
        }
    }
    return true;
}
