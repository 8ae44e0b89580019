#include "scenario/problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "scenario/text.h"

enum { LONGEST_COMPARED = 64, LONGEST_FILE_SHOWN = 250 };

static void append(char *text, size_t capacity, const char *format, va_list arguments)
{
    const size_t length = strlen(text);
    const int wanted = vsnprintf(text + length, capacity - length, format, arguments);
    if (wanted >= 0 && (size_t)wanted >= capacity - length) {
        size_t end = capacity - sizeof "...";
        while (end > 0 && ((unsigned char)text[end] & 0xc0) == 0x80) {
            end--;
        }
        memcpy(text + end, "...", sizeof "...");
    }
}

void text_append(char *text, size_t capacity, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(text, capacity, format, arguments);
    va_end(arguments);
}

void text_blank_out_controls(char *text)
{
    for (uint32_t code = 0; *text;) {
        const size_t length = utf8_read(text, &code);
        if (length == 0 || code_is_control(code)) {
            *text++ = '?';
        } else {
            text += length;
        }
    }
}

bool complain(struct problem *problem, const char *format, ...)
{
    va_list arguments;
    problem->message[0] = '\0';
    if (problem->file) {
        const size_t hidden = strlen(problem->file) - strnlen(problem->file, LONGEST_FILE_SHOWN);
        text_append(problem->message, PROBLEM_BYTES, "%s%s: ", hidden ? "..." : "", problem->file + hidden);
    }
    text_append(problem->message, PROBLEM_BYTES, "%s%s", problem->path, problem->path[0] ? ": " : "");
    va_start(arguments, format);
    append(problem->message, PROBLEM_BYTES, format, arguments);
    va_end(arguments);
    text_blank_out_controls(problem->message);
    return false;
}

bool complain_more(struct problem *problem, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(problem->message, PROBLEM_BYTES, format, arguments);
    va_end(arguments);
    text_blank_out_controls(problem->message);
    return false;
}

struct problem *problem_at(struct problem *problem, const char *format, ...)
{
    va_list arguments;
    problem->path[0] = '\0';
    va_start(arguments, format);
    append(problem->path, KEY_PATH_BYTES, format, arguments);
    va_end(arguments);
    return problem;
}

size_t problem_enter(struct problem *problem, const char *name)
{
    const size_t length = strlen(problem->path);
    text_append(problem->path, KEY_PATH_BYTES, "%s%s", length ? "." : "", name);
    return length;
}

size_t problem_enter_index(struct problem *problem, uint32_t index)
{
    char name[16];
    snprintf(name, sizeof name, "%u", index);
    return problem_enter(problem, name);
}

void problem_leave(struct problem *problem, size_t length)
{
    problem->path[length] = '\0';
}

static int ascii_lower(char letter)
{
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

/* Levenshtein's, blind to case. A name that contains the other counts as very near. */
static uint32_t distance_between(const char *a, const char *b)
{
    const size_t a_length = strnlen(a, LONGEST_COMPARED);
    const size_t b_length = strnlen(b, LONGEST_COMPARED);
    uint32_t row[LONGEST_COMPARED + 1];
    for (uint32_t j = 0; j <= b_length; j++) {
        row[j] = j;
    }
    for (uint32_t i = 1; i <= a_length; i++) {
        uint32_t diagonal = row[0]++;
        for (uint32_t j = 1; j <= b_length; j++) {
            const uint32_t changed = diagonal + (ascii_lower(a[i - 1]) != ascii_lower(b[j - 1]));
            diagonal = row[j];
            row[j] = min_u32(changed, min_u32(row[j], row[j - 1]) + 1);
        }
    }
    const bool is_part = a_length >= 4 && b_length >= 4 && (strstr(a, b) || strstr(b, a));
    return is_part ? min_u32(row[b_length], 2) : row[b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
    const uint32_t distance = distance_between(suggestion->given, name);
    if (!suggestion->nearest || distance < suggestion->distance) {
        suggestion->nearest = name;
        suggestion->distance = distance;
    }
    text_append(suggestion->all, sizeof suggestion->all, "%s%s", suggestion->all[0] ? ", " : "", name);
}

static bool has_combining_accent(const char *text)
{
    uint32_t code = 0;
    for (; *text; text++) {
        if (utf8_read(text, &code) && code >= 0x300 && code < 0x370) {
            return true;
        }
    }
    return false;
}

bool complain_of_unknown(struct problem *problem, const char *what, const struct suggestion *suggestion)
{
    complain(problem, "unknown %s \"%.100s\"", what, suggestion->given);
    if (!suggestion->nearest) {
        return complain_more(problem, "; there is none");
    }
    if (has_combining_accent(suggestion->given) != has_combining_accent(suggestion->all)) {
        complain_more(problem,
                      " (a letter and a separate accent do not match the accented letter: retype it)");
    }
    if (suggestion->distance <= max_u32(2, (uint32_t)strlen(suggestion->nearest) / 2)) {
        return complain_more(problem, "; did you mean \"%s\"? Expected one of: %s", suggestion->nearest,
                             suggestion->all);
    }
    return complain_more(problem, "; expected one of: %s", suggestion->all);
}
