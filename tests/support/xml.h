/*
 * Reading XML with libxml2's xmllint, so that a real parser judges it.
 */
#pragma once

#include <string.h>

#include "support/program.h"

/* The value of an XPath expression as text. Fails the test unless the file is well formed. */
static inline const char *xml_value(const char *path, const char *expression)
{
    const struct outcome outcome = RUN("xmllint", "--xpath", formatted("concat(%s, '|')", expression), path);
    if (outcome.status == 127) {
        test_skip("xmllint is not installed");
    }
    EXPECT_TEXT(outcome.err, "");
    return formatted("%.*s", (int)(strrchr(outcome.out, '|') - outcome.out), outcome.out);
}
