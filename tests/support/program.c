#include "support/program.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

static const char *folder;

const char *dptsim_program(void)
{
    const char *path = getenv("DPTSIM");
    return kept(realpath(path ? path : "build/dptsim", NULL));
}

static void remove_folder(void)
{
    RUN("/bin/rm", "-rf", folder); /* a test may have changed PATH */
}

const char *scratch(const char *name)
{
    if (!folder) {
        const char *parent = getenv("TMPDIR");
        folder = mkdtemp(kept(strdup(formatted("%s/dptsim-test-XXXXXX", parent ? parent : "/tmp"))));
        EXPECT(folder != NULL);
        atexit(remove_folder);
    }
    return formatted("%s/%s", folder, name);
}

void write_file(const char *path, const char *bytes, size_t count)
{
    FILE *file = fopen(path, "wb");
    EXPECT(file && fwrite(bytes, 1, count, file) == count && fclose(file) == 0);
}

const char *read_file(const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file) {
        return NULL;
    }
    char *text = NULL;
    size_t bytes = 0;
    char block[4096];
    FILE *copy = open_memstream(&text, &bytes);
    for (size_t count = 0; (count = fread(block, 1, sizeof block, file)) > 0;) {
        fwrite(block, 1, count, copy);
    }
    fclose(copy);
    fclose(file);
    return kept(text);
}

const char *scratch_scenario(const char *name, const char *text)
{
    const char *path = scratch(name);
    char *copy = kept(strdup(text));
    for (char *quote = copy; (quote = strchr(quote, '\''));) {
        *quote = '"';
    }
    write_file(path, copy, strlen(copy));
    return path;
}

struct child start_program(const char *const *arguments)
{
    static int started;
    struct child child = {-1, scratch(formatted(".out-%d", started)), scratch(formatted(".err-%d", started))};
    posix_spawn_file_actions_t actions;
    started++;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, child.out_path, O_WRONLY | O_CREAT, 0600);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, child.err_path, O_WRONLY | O_CREAT, 0600);
    if (posix_spawnp(&child.id, arguments[0], &actions, NULL, (char *const *)arguments, environ) != 0) {
        child.id = -1;
    }
    posix_spawn_file_actions_destroy(&actions);
    return child;
}

struct outcome wait_for_program(struct child child)
{
    int status = 0;
    if (child.id < 0 || waitpid(child.id, &status, 0) != child.id) {
        return (struct outcome){127, "", ""};
    }
    const struct outcome outcome = {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                                    read_file(child.out_path), read_file(child.err_path)};
    unlink(child.out_path);
    unlink(child.err_path);
    return outcome;
}

struct outcome run_program(const char *const *arguments)
{
    return wait_for_program(start_program(arguments));
}
