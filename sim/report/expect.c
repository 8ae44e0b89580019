#include "report/expect.h"

#include <string.h>

#include "report/figures.h"
#include "scenario/json.h"

static bool is_comment(const cJSON *member)
{
    return strcmp(member->string, "comment") == 0;
}

bool results_have_path(const cJSON *results, const char *path, struct problem *problem)
{
    const cJSON *value = results;
    while (*path && !cJSON_IsArray(value)) {
        const cJSON *child = json_step(value, &path);
        if (!child && !cJSON_IsObject(value)) {
            return complain(problem, "the result \"%s\" has nothing inside it", value->string);
        }
        if (!child) {
            char name[KEY_PATH_BYTES] = {0};
            struct suggestion suggestion = {.given = name};
            text_append(name, sizeof name, "%.*s", (int)strcspn(path, "."), path);
            cJSON_ArrayForEach (child, value) {
                suggestion_offer(&suggestion, child->string);
            }
            return complain_of_unknown(problem, "result", &suggestion);
        }
        value = child;
    }
    if (cJSON_IsObject(value)) {
        return complain(problem, "this is a group of results; name one of them%s%s",
                        value->child ? ", such as " : "", value->child ? value->child->string : "");
    }
    return !*path || strspn(path, "0123456789") > 0 ||
           complain(problem, "\"%s\" is a list, so a number must come next", value->string);
}

static bool check_range(const cJSON *range, struct problem *problem)
{
    const cJSON *limit = NULL;
    const double least = cJSON_GetNumberValue(cJSON_GetObjectItemCaseSensitive(range, "min"));
    const double most = cJSON_GetNumberValue(cJSON_GetObjectItemCaseSensitive(range, "max"));
    cJSON_ArrayForEach (limit, range) {
        struct suggestion suggestion = {.given = limit->string};
        suggestion_offer(&suggestion, "min");
        suggestion_offer(&suggestion, "max");
        if (!is_comment(limit) && strcmp(limit->string, suggestion.nearest) != 0) {
            return complain_of_unknown(problem, "key", &suggestion);
        }
        if (cJSON_GetObjectItemCaseSensitive(range, limit->string) != limit) {
            return complain(problem, "the key \"%s\" is repeated", limit->string);
        }
        if (!is_comment(limit) && !(cJSON_IsNumber(limit) && isfinite(limit->valuedouble))) {
            return complain(problem, "expected a plain number for \"%s\", not %s", limit->string,
                            json_quote(limit).text);
        }
    }
    return !(least > most) || complain(problem, "min is above max, so nothing could meet it");
}

bool expect_check(const cJSON *expect, const cJSON *results, struct problem *problem)
{
    static const char *const OF_THE_JUDGE[] = {"verdict", "failures", "expectations"};
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, expect) {
        problem_at(problem, "expect.%s", entry->string);
        if (cJSON_GetObjectItemCaseSensitive(expect, entry->string) != entry) {
            return complain(problem, "this key is repeated");
        }
        for (size_t i = 1; i < COUNT_OF(OF_THE_JUDGE); i++) {
            if (strncmp(entry->string, OF_THE_JUDGE[i], strlen(OF_THE_JUDGE[i])) == 0) {
                return complain(problem, "an expectation cannot be about the expectations");
            }
        }
        if (strcmp(entry->string, OF_THE_JUDGE[0]) == 0 &&
            !(cJSON_IsString(entry) && strcmp(entry->valuestring, "pass") == 0)) {
            return complain(
                problem,
                "a run cannot pass by failing: name the harm that is expected, such as a tunnel's underruns");
        }
        if (!is_comment(entry) && !(results_have_path(results, entry->string, problem) &&
                                    (!cJSON_IsObject(entry) || check_range(entry, problem)))) {
            return false;
        }
    }
    return true;
}

void results_fail(cJSON *results, const char *path, const char *message)
{
    cJSON *failure = cJSON_CreateObject();
    add_text(failure, "path", path);
    add_text(failure, "message", message);
    cJSON_AddItemToArray(cJSON_GetObjectItemCaseSensitive(results, "failures"), failure);
    cJSON_SetValuestring(cJSON_GetObjectItemCaseSensitive(results, "verdict"), "fail");
}

static bool is_met(const cJSON *entry, const cJSON *value, char wanted[PROBLEM_BYTES])
{
    if (!cJSON_IsObject(entry)) {
        text_append(wanted, PROBLEM_BYTES, "%s", json_quote(entry).text);
        return value ? cJSON_Compare(entry, value, true) : cJSON_IsNull(entry);
    }
    const cJSON *least = cJSON_GetObjectItemCaseSensitive(entry, "min");
    const cJSON *most = cJSON_GetObjectItemCaseSensitive(entry, "max");
    if (least && most) {
        text_append(wanted, PROBLEM_BYTES, "%s to %s", json_quote(least).text, json_quote(most).text);
    } else if (least || most) {
        text_append(wanted, PROBLEM_BYTES, "at %s %s", least ? "least" : "most",
                    json_quote(least ? least : most).text);
    } else {
        text_append(wanted, PROBLEM_BYTES, "any number");
    }
    return value && cJSON_IsNumber(value) && (!least || value->valuedouble >= least->valuedouble) &&
           (!most || value->valuedouble <= most->valuedouble);
}

static void judge_entry(const cJSON *entry, cJSON *results, cJSON *outcomes)
{
    const cJSON *value = json_find(results, entry->string);
    char wanted[PROBLEM_BYTES] = {0};
    char message[2 * PROBLEM_BYTES] = {0};
    const bool met = is_met(entry, value, wanted);
    text_append(message, sizeof message, "%s is %s; expected %s", entry->string,
                value ? json_quote(value).text : "absent", wanted);
    cJSON *outcome = cJSON_CreateObject();
    cJSON_AddItemToArray(outcomes, outcome);
    add_text(outcome, "path", entry->string);
    cJSON_AddBoolToObject(outcome, "met", met);
    add_text(outcome, "message", message);
    if (!met) {
        results_fail(results, entry->string, message);
    }
}

/* `path` is that of the object that holds the count. */
static void judge_harm(const cJSON *expect, cJSON *results, const cJSON *holder, const char *path,
                       const char *name, const char *meaning)
{
    const cJSON *count = cJSON_GetObjectItemCaseSensitive(holder, name);
    char whole[PROBLEM_BYTES] = {0};
    char message[2 * PROBLEM_BYTES] = {0};
    text_append(whole, sizeof whole, "%s%s%s", path, *path ? "." : "", name);
    if (cJSON_GetNumberValue(count) > 0 && !cJSON_GetObjectItemCaseSensitive(expect, whole)) {
        text_append(message, sizeof message, "%s is %s: %s", whole, json_quote(count).text, meaning);
        results_fail(results, whole, message);
    }
}

static void judge_tunnel(const cJSON *expect, cJSON *results, const cJSON *tunnel)
{
    char path[PROBLEM_BYTES] = {0};
    const cJSON *stream = NULL;
    text_append(path, sizeof path, "tunnels.%s", tunnel->string);
    judge_harm(expect, results, tunnel, path, "underruns", "data reached the DP OUT after it was due out");
    judge_harm(expect, results, tunnel, path, "overflows", "packets found the DP OUT's buffer full");
    cJSON_ArrayForEach (stream, cJSON_GetObjectItemCaseSensitive(tunnel, "streams")) {
        path[0] = '\0';
        text_append(path, sizeof path, "tunnels.%s.streams.%s", tunnel->string, stream->string);
        judge_harm(expect, results, stream, path, "frames_bad",
                   "the monitor did not get those frames as they were sent");
    }
}

static bool names_a_violation(const cJSON *expect)
{
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, expect) {
        if (strncmp(entry->string, "violations.", strlen("violations.")) == 0) {
            return true;
        }
    }
    return false;
}

void expect_judge(const cJSON *expect, cJSON *results)
{
    const cJSON *item = NULL;
    cJSON *outcomes = cJSON_AddArrayToObject(results, "expectations");
    if (cJSON_IsTrue(cJSON_GetObjectItemCaseSensitive(results, "partial"))) {
        results_fail(results, "partial", "the run was stopped before its end, so these results are partial");
    }
    cJSON_ArrayForEach (item, cJSON_GetObjectItemCaseSensitive(results, "tunnels")) {
        judge_tunnel(expect, results, item);
    }
    cJSON_ArrayForEach (item, cJSON_GetObjectItemCaseSensitive(results, "links")) {
        for (enum direction direction = DOWNSTREAM; direction < DIRECTION_COUNT; direction++) {
            char path[PROBLEM_BYTES] = {0};
            text_append(path, sizeof path, "links.%s.%s", item->string, direction_name(direction));
            judge_harm(expect, results, cJSON_GetObjectItemCaseSensitive(item, direction_name(direction)),
                       path, "overflows", "Main-Link packets were lost for want of a buffer");
        }
    }
    if (!names_a_violation(expect)) {
        judge_harm(expect, results, results, "", "violation_count", "the protocol was broken");
    }
    cJSON_ArrayForEach (item, expect) {
        if (!is_comment(item)) {
            judge_entry(item, results, outcomes);
        }
    }
}
