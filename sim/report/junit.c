#include "report/junit.h"

#include <stdlib.h>

/* The bytes of the UTF-8 character at `text` if XML 1.0 allows it, and otherwise 0. */
static uint32_t allowed_bytes(const uint8_t *text)
{
    static const uint32_t LEAST[] = {0, 0, 0x80, 0x800, 0x10000};
    if (text[0] < 0x80) {
        return text[0] >= ' ' || text[0] == '\t' || text[0] == '\n' || text[0] == '\r';
    }
    if (text[0] < 0xc0 || text[0] >= 0xf8) {
        return 0;
    }
    const uint32_t bytes = 2U + (text[0] >= 0xe0) + (text[0] >= 0xf0);
    uint32_t code = text[0] & (0x7fU >> bytes);
    for (uint32_t i = 1; i < bytes; i++) {
        if ((text[i] & 0xc0) != 0x80) {
            return 0;
        }
        code = code << 6 | (text[i] & 0x3fU);
    }
    const bool is_excluded = (code >= 0xd800 && code <= 0xdfff) || code == 0xfffe || code == 0xffff;
    return code >= LEAST[bytes] && code <= 0x10ffff && !is_excluded ? bytes : 0;
}

/* A parser turns a raw line break or tab in an attribute into a space. */
static void print_escaped(FILE *out, const char *text, bool is_attribute)
{
    static const char *const ENTITIES[] = {['"'] = "&quot;", ['&'] = "&amp;", ['<'] = "&lt;", ['>'] = "&gt;"};
    for (const uint8_t *at = (const uint8_t *)text; *at;) {
        const uint32_t bytes = allowed_bytes(at);
        if (bytes == 0) {
            fputs("&#xFFFD;", out);
        } else if (*at < COUNT_OF(ENTITIES) && ENTITIES[*at]) {
            fputs(ENTITIES[*at], out);
        } else if (*at == '\r' || (*at < ' ' && is_attribute)) {
            fprintf(out, "&#%u;", *at);
        } else {
            fwrite(at, 1, bytes, out);
        }
        at += max_u32(bytes, 1);
    }
}

static void print_attribute(FILE *out, const char *name, const char *value)
{
    if (value) {
        fprintf(out, " %s=\"", name);
        print_escaped(out, value, true);
        fputc('"', out);
    }
}

void junit_start(struct junit *junit, const char *suite)
{
    *junit = (struct junit){.suite = suite};
    junit->cases = open_memstream(&junit->text, &junit->bytes);
    INVARIANT(junit->cases != NULL);
}

void junit_add(struct junit *junit, const struct junit_case *test)
{
    static const char *const ELEMENTS[JUNIT_OUTCOME_COUNT] = {"system-out", "failure", "skipped"};
    FILE *out = junit->cases;
    junit->counts[test->outcome]++;
    fputs("    <testcase", out);
    print_attribute(out, "name", test->name);
    print_attribute(out, "classname", test->group ? test->group : junit->suite);
    if (test->outcome == JUNIT_PASSED && !test->details) {
        fputs("/>\n", out);
        return;
    }
    fprintf(out, ">\n      <%s", ELEMENTS[test->outcome]);
    print_attribute(out, "message", test->outcome == JUNIT_PASSED ? NULL : test->message);
    fputc('>', out);
    print_escaped(out, test->details ? test->details : "", false);
    fprintf(out, "</%s>\n    </testcase>\n", ELEMENTS[test->outcome]);
}

static void print_totals(FILE *out, const struct junit *junit)
{
    const uint32_t *counts = junit->counts;
    print_attribute(out, "name", junit->suite);
    fprintf(out, " tests=\"%u\" failures=\"%u\" errors=\"0\" skipped=\"%u\">\n",
            counts[JUNIT_PASSED] + counts[JUNIT_FAILED] + counts[JUNIT_SKIPPED], counts[JUNIT_FAILED],
            counts[JUNIT_SKIPPED]);
}

void junit_finish(struct junit *junit, FILE *out)
{
    const bool is_whole = fclose(junit->cases) == 0;
    INVARIANT(is_whole);
    if (out) {
        fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites", out);
        print_totals(out, junit);
        fputs("  <testsuite", out);
        print_totals(out, junit);
        fprintf(out, "%s  </testsuite>\n</testsuites>\n", junit->text);
    }
    free(junit->text);
    junit->text = NULL;
    junit->cases = NULL;
}
