#include <sys/stat.h>

#include "viz/scenes.h"

static void expect_png(const char *path, uint32_t width, uint32_t height)
{
    const uint8_t *bytes = (const uint8_t *)read_file(path);
    EXPECT(bytes && memcmp(bytes, "\x89PNG", 4) == 0);
    EXPECT_EQ(load_word(bytes + 16), width);
    EXPECT_EQ(load_word(bytes + 20), height);
}

TEST(a_screenshot_needs_no_display_and_has_the_size_asked_for)
{
    unsetenv("DISPLAY");
    EXPECT_EQ(DPTSIM("view", REBALANCE, "--at", "7s", "--screenshot", scratch("a.png")).status, 0);
    expect_png(scratch("a.png"), 1600, 900);
    EXPECT_EQ(DPTSIM("view", REBALANCE, "--size", "801x333", "--link", "dock", "--up", "--screenshot",
                     scratch("a.png"))
                  .status,
              0);
    expect_png(scratch("a.png"), 801, 333);
}

TEST(with_no_display_it_names_the_screenshot_option)
{
    unsetenv("DISPLAY");
    unsetenv("WAYLAND_DISPLAY");
    unsetenv("SDL_VIDEODRIVER");
    const struct outcome outcome = DPTSIM("view", REBALANCE);
    EXPECT_EQ(outcome.status, 2);
    EXPECT_CONTAINS(outcome.err, "no display");
    EXPECT_CONTAINS(outcome.err, "--screenshot");
}

static const char *const MISTAKES[][3] = {
    {"--at", "21 s", "duration of 20 s"}, {"--at", "7", "--at"},
    {"--size", "1600", "WIDTHxHEIGHT"},   {"--size", "99999x900", "8192"},
    {"--span", "1 ns", "100 ns"},         {"--link", "dok", "did you mean \"dock\""},
    {"--link", "host", "unknown link"},   {"--tunnel", "lft", "left"},
    {"--record", "a.gif", "together"},
};

TEST_EACH(a_mistake_is_explained_and_spares_the_old_picture, COUNT_OF(MISTAKES))
{
    write_file(scratch("a.png"), "old", 3);
    const struct outcome outcome =
        DPTSIM("view", REBALANCE, "--screenshot", scratch("a.png"), MISTAKES[round][0], MISTAKES[round][1]);
    EXPECT_EQ(outcome.status, 2);
    EXPECT_CONTAINS(outcome.err, MISTAKES[round][2]);
    EXPECT_TEXT(read_file(scratch("a.png")), "old");
}

TEST(outputs_that_cannot_be_are_refused)
{
    const char *scenario = scratch_scenario("desk.json", ONE_MONITOR);
    EXPECT_EQ(DPTSIM("view", scenario, "--screenshot", scenario).status, 2);
    EXPECT_EQ(DPTSIM("view", REBALANCE, "--record", scratch("a.avi")).status, 2);
    EXPECT_EQ(DPTSIM("view", REBALANCE, "--screenshot", scratch("missing/a.png")).status, 3);
    EXPECT_EQ(DPTSIM("view", REBALANCE, "--screenshot", "/dev/full").status, 3);
}

/* The name would mean something to a shell, and to ffmpeg. */
TEST_EACH(a_recording_is_a_film_that_moves, 2)
{
    const char *path = scratch(round ? "-a b:$(c);%d.mp4" : "-a b:$(c);%d.gif");
    if (RUN("ffmpeg", "-version").status != 0) {
        test_skip("ffmpeg is not installed");
    }
    EXPECT_EQ(DPTSIM("view", REBALANCE, "--at", "19s", "--size", "321x181", "--record", path).status, 0);
    EXPECT_EQ(rename(path, scratch("film")), 0);
    const struct outcome probe =
        RUN("ffprobe", "-v", "error", "-show_entries", "stream=codec_name,width:format=duration", "-of",
            "csv=p=0", scratch("film"));
    EXPECT_CONTAINS(probe.out, round ? ",322\n" : "gif,321\n");
    /* A rest of 1.6 s, a twentieth of the 8 s that the whole run would take, and 2 s on the last frame. */
    EXPECT_NEAR(strtod(strchr(probe.out, '\n'), NULL), 4, 0.25);
    const struct outcome changes = RUN("ffmpeg", "-v", "error", "-i", scratch("film"), "-vf",
                                       "mpdecimate=hi=64:lo=1", "-f", "framecrc", "-");
    EXPECT(strstr(changes.out, "\n0,") && strstr(strstr(changes.out, "\n0,") + 1, "\n0,"));
}

TEST_EACH(without_a_working_ffmpeg_the_old_film_is_kept, 2)
{
    write_file(scratch("a.gif"), "old", 3);
    if (round) {
        write_file(scratch("ffmpeg"), "#!/bin/sh\nexit 1\n", strlen("#!/bin/sh\nexit 1\n"));
        chmod(scratch("ffmpeg"), 0700);
    }
    setenv("PATH", scratch("."), true);
    const struct outcome outcome =
        DPTSIM("view", REBALANCE, "--size", "320x180", "--record", scratch("a.gif"));
    EXPECT_EQ(outcome.status, 3);
    EXPECT_CONTAINS(outcome.err, round ? "ffmpeg could not" : "needs ffmpeg");
    EXPECT_TEXT(read_file(scratch("a.gif")), "old");
}
