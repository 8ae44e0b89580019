/*
 * run-tests [JOBS [PATTERN]]: shares the tests among JOBS Check runners and adds up what they report.
 */
#include "support/test.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { TIMEOUT_S = 300, MOST_JOBS = 64 };

/* Check knows no skipping, so a skip travels as a failure whose message opens with this. */
#define SKIPPED "skipped: "

static struct test_entry *first_test;
static struct test_entry **last_link = &first_test;

/* Shared by the runners. */
struct tally {
    _Atomic int next_case;
    _Atomic int run;
    _Atomic int failed;
    _Atomic int skipped;
};

void test_register(struct test_entry *entry)
{
    *last_link = entry;
    last_link = &entry->next;
}

void test_fail(const char *file, int line, const char *format, ...)
{
    char message[3000];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    _ck_assert_failed(file, line, "failed", "%s", message);
}

void test_skip(const char *format, ...)
{
    char reason[1000];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    test_fail(__FILE__, __LINE__, SKIPPED "%s", reason);
}

void test_expect_equal(const char *file, int line, const char *what, int64_t actual, int64_t expected)
{
    if (actual != expected) {
        test_fail(file, line, "%s is %" PRId64 " (%#" PRIx64 "), expected %" PRId64 " (%#" PRIx64 ")", what,
                  actual, actual, expected, expected);
    }
}

void test_expect_between(const char *file, int line, const char *what, double actual, double low, double high)
{
    if (!(actual >= low && actual <= high)) {
        test_fail(file, line, "%s is %.10g, expected %.10g to %.10g", what, actual, low, high);
    }
}

void test_expect_text(const char *file, int line, const char *actual, const char *expected, bool whole)
{
    if (!actual || (whole ? strcmp(actual, expected) != 0 : !strstr(actual, expected))) {
        test_fail(file, line, "expected %s\"%s\", got \"%s\"", whole ? "" : "text with ", expected,
                  actual ? actual : "(null)");
    }
}

static void run_case(const struct test_entry *entry, int round, struct tally *tally)
{
    Suite *suite = suite_create(entry->test.file);
    TCase *tcase = tcase_create("test");
    tcase_set_timeout(tcase, TIMEOUT_S);
    tcase_add_loop_test(tcase, &entry->test, round, round + 1);
    suite_add_tcase(suite, tcase);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_SILENT);
    tally->run += srunner_ntests_run(runner);
    if (srunner_ntests_failed(runner)) {
        TestResult **failures = srunner_failures(runner);
        const char *message = tr_msg(failures[0]);
        if (strncmp(message, SKIPPED, strlen(SKIPPED)) != 0) {
            printf("%s:%d: %s[%d]: %s\n", tr_lfile(failures[0]), tr_lno(failures[0]), entry->test.name, round,
                   message);
            tally->failed++;
        } else {
            if (round == 0) {
                printf("%s: %s\n", entry->test.name, message);
            }
            tally->skipped++;
        }
        fflush(stdout);
        free(failures);
    }
    srunner_free(runner);
}

/* Every runner walks the whole list and runs the cases whose number it draws. */
static void run_share(const char *pattern, struct tally *tally)
{
    int number = 0;
    int drawn = tally->next_case++;
    for (const struct test_entry *entry = first_test; entry; entry = entry->next) {
        if (!strstr(entry->test.file, pattern) && !strstr(entry->test.name, pattern)) {
            continue;
        }
        for (int round = 0; round < entry->repetitions; round++) {
            if (number++ == drawn) {
                run_case(entry, round, tally);
                drawn = tally->next_case++;
            }
        }
    }
}

int main(int argc, char **argv)
{
    const long jobs = argc > 1 ? strtol(argv[1], NULL, 10) : 1;
    struct tally *tally =
        mmap(NULL, sizeof *tally, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    INVARIANT(tally != MAP_FAILED);
    for (long job = 0; job < jobs && job < MOST_JOBS; job++) {
        if (fork() == 0) {
            run_share(argc > 2 ? argv[2] : "", tally);
            return 0;
        }
    }
    for (int status = 0; wait(&status) > 0;) {
        tally->failed += status != 0;
    }
    if (tally->skipped) {
        printf("%d skipped\n", tally->skipped);
    }
    printf("%d passed, %d failed\n", tally->run - tally->failed - tally->skipped, tally->failed);
    return tally->failed > 0 || tally->run == 0;
}
