#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "bench/bench.h"

extern char **environ;

static double seconds_on(clockid_t clock)
{
    struct timespec time = {0};
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

double cpu_now_s(void)
{
    return seconds_on(CLOCK_PROCESS_CPUTIME_ID);
}

static char *read_all(int descriptor)
{
    char *text = NULL;
    size_t bytes = 0;
    char block[4096];
    FILE *copy = open_memstream(&text, &bytes);
    for (ssize_t count = 0; (count = read(descriptor, block, sizeof block)) > 0;) {
        fwrite(block, 1, (size_t)count, copy);
    }
    fclose(copy);
    return text;
}

struct measured measure_program(const char *const *arguments)
{
    int ends[2];
    pid_t child = 0;
    int status = 0;
    struct rusage usage = {0};
    posix_spawn_file_actions_t actions;
    INVARIANT(pipe(ends) == 0);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    const double before_s = seconds_on(CLOCK_MONOTONIC);
    const bool has_started =
        posix_spawn(&child, arguments[0], &actions, NULL, (char *const *)arguments, environ) == 0;
    close(ends[1]);
    char *output = read_all(ends[0]);
    close(ends[0]);
    posix_spawn_file_actions_destroy(&actions);
    if (!has_started || wait4(child, &status, 0, &usage) != child || status != 0) {
        fprintf(stderr, "%s %s %s failed\n", arguments[0], arguments[1], arguments[2]);
        exit(EXIT_FAILURE);
    }
    return (struct measured){
        .output = output,
        .cpu_s = (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                 (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6,
        .wall_s = seconds_on(CLOCK_MONOTONIC) - before_s,
        .peak_mb = (double)usage.ru_maxrss / 1024,
    };
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median_of(double *values, size_t count)
{
    qsort(values, count, sizeof *values, ascending);
    return (values[count / 2] + values[(count - 1) / 2]) / 2;
}
