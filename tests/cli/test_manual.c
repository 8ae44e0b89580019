/*
 * The man page and bash completion, as groff and bash read them.
 */
#include <string.h>

#include "support/program.h"

static const char *saved_output(const char *command)
{
    const struct outcome outcome = DPTSIM(command);
    EXPECT_EQ(outcome.status, 0);
    write_file(scratch(command), outcome.out, strlen(outcome.out));
    return scratch(command);
}

TEST(the_man_page_renders_with_no_warning_and_has_options_and_examples)
{
    const struct outcome page =
        RUN("groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=200n", saved_output("manual"));
    if (page.status == 127) {
        test_skip("groff is missing");
    }
    EXPECT_TEXT(page.err, "");
    EXPECT_CONTAINS(page.out, "dptsim merge SHARD.csv...\n");
    EXPECT_CONTAINS(page.out, "--set KEY=VALUE\n");
    EXPECT_CONTAINS(page.out, "dptsim check desk.json --resolved\n");
}

static const struct {
    const char *typed, *offered;
} COMPLETIONS[] = {
    {"che", "check"},
    {"check --res", "--resolved"},
    {"run desk.json --trace-f", "--trace-from --trace-for"},
    {"run --set dur", "duration="},
    {"sweep --vary connection_manager.pol", "connection_manager.policy="},
    {"run --json dur", ""},
    {"modes --res", ""},
};

TEST_EACH(bash_completes_commands_options_and_keys, COUNT_OF(COMPLETIONS))
{
    const char *script =
        "source \"$0\"; COMP_WORDS=(dptsim $1); COMP_CWORD=$((${#COMP_WORDS[@]} - 1));"
        " _dptsim dptsim \"${COMP_WORDS[-1]}\" \"${COMP_WORDS[-2]}\"; echo -n \"${COMPREPLY[*]}\"";
    const struct outcome outcome =
        RUN("bash", "-c", script, saved_output("completion"), COMPLETIONS[round].typed);
    EXPECT_TEXT(outcome.err, "");
    EXPECT_TEXT(outcome.out, COMPLETIONS[round].offered);
}
