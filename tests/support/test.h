/*
 * Tests are Check tests that register themselves; each file is a suite and each test runs in its own process.
 */
#pragma once

#include <check.h>

#include "kernel/base.h"

struct test_entry {
    TTest test;
    int repetitions;
    struct test_entry *next;
};

void test_register(struct test_entry *entry);

/* Runs the body with `round` from 0 to count - 1: an index into a table of cases, or a seed. */
#define TEST_EACH(name, count)                                                                      \
    static void name##_body(int round);                                                             \
    __attribute__((constructor)) static void name##_register(void)                                  \
    {                                                                                               \
        static struct test_entry entry = {{#name, name##_body, __FILE__, __LINE__}, (count), NULL}; \
        test_register(&entry);                                                                      \
    }                                                                                               \
    static void name##_body(__attribute__((unused)) int round)

#define TEST(name) TEST_EACH(name, 1)

/*
 * Check's own assertions write to a pipe even when they pass, which is too slow inside a property test's
 * loops, and their expansions are long enough to hide real findings from clang-tidy.
 */
#define FAIL(...) test_fail(__FILE__, __LINE__, __VA_ARGS__)
#define EXPECT(condition) ((condition) ? (void)0 : FAIL("expected %s", #condition))
#define EXPECT_EQ(actual, expected) \
    test_expect_equal(__FILE__, __LINE__, #actual, (int64_t)(actual), (int64_t)(expected))
#define EXPECT_BETWEEN(actual, low, high) \
    test_expect_between(__FILE__, __LINE__, #actual, (double)(actual), (double)(low), (double)(high))
#define EXPECT_NEAR(actual, expected, tolerance) \
    EXPECT_BETWEEN(actual, (double)(expected) - (tolerance), (double)(expected) + (tolerance))
#define EXPECT_TEXT(actual, expected) test_expect_text(__FILE__, __LINE__, (actual), (expected), true)
#define EXPECT_CONTAINS(actual, part) test_expect_text(__FILE__, __LINE__, (actual), (part), false)

/* Ends the test, which counts as neither passed nor failed. */
__attribute__((format(printf, 1, 2))) _Noreturn void test_skip(const char *format, ...);

__attribute__((format(printf, 3, 4))) _Noreturn void test_fail(const char *file, int line, const char *format,
                                                               ...);
void test_expect_equal(const char *file, int line, const char *what, int64_t actual, int64_t expected);
void test_expect_between(const char *file, int line, const char *what, double actual, double low,
                         double high);
void test_expect_text(const char *file, int line, const char *actual, const char *expected, bool whole);
