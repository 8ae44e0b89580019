/*
 * The real window, on an X server of the test's own, driven by xdotool. A scene drawn in this process says
 * where things are; the window's title and the server's framebuffer say what came of it.
 */
#include <signal.h>
#include <unistd.h>

#include "viz/scenes.h"

enum { SCREEN_WIDTH = 1600, SCREEN_HEIGHT = 900, PATIENCE_MS = 120000, POLL_MS = 40 };

#define XDOTOOL(...) RUN("xdotool", __VA_ARGS__)
#define AWAIT(condition)                                          \
    for (int waited_ms = 0; !(condition); waited_ms += POLL_MS) { \
        if (waited_ms >= PATIENCE_MS) {                           \
            FAIL("gave up waiting for %s", #condition);           \
        }                                                         \
        usleep(1000 * POLL_MS);                                   \
    }

/* The server picks a free display and prints its number. It ends by itself if this test cannot end it. */
static struct child start_server(void)
{
    const struct child server = start_program((const char *[]){"timeout", "300", "Xvfb", "-displayfd", "1",
                                                               "-nolisten", "tcp", "-noreset", "-screen", "0",
                                                               "1600x900x24", "-fbdir", scratch("."), NULL});
    AWAIT(read_file(server.out_path) && strchr(read_file(server.out_path), '\n'));
    setenv("DISPLAY", formatted(":%ld", strtol(read_file(server.out_path), NULL, 10)), true);
    setenv("SDL_VIDEODRIVER", "x11", true);
    setenv("SDL_RENDER_DRIVER", "software", true);
    setenv("SDL_FRAMEBUFFER_ACCELERATION", "0", true);
    setenv("DBUS_SESSION_BUS_ADDRESS", "disabled:", true);
    setenv("DBUS_SYSTEM_BUS_ADDRESS", "disabled:", true);
    return server;
}

/* The framebuffer is an XWD file, whose pixels come last. */
static bool screen_matches(const struct canvas *canvas, struct box box)
{
    uint32_t row[SCREEN_WIDTH];
    FILE *file = fopen(scratch("Xvfb_screen0"), "rb");
    bool matches = file != NULL;
    for (int y = canvas_px(canvas, box.y); matches && y < canvas_px(canvas, box_bottom(box)); y++) {
        matches = fseek(file, -(long)sizeof row * (SCREEN_HEIGHT - y), SEEK_END) == 0 &&
                  fread(row, sizeof row, 1, file) == 1;
        for (int x = canvas_px(canvas, box.x); matches && x < canvas_px(canvas, box_right(box)); x++) {
            matches = (row[x] & 0xffffff) == canvas->pixels[y * canvas->width_px + x];
        }
    }
    if (file) {
        fclose(file);
    }
    return matches;
}

static bool title_has(const char *window, const char *part)
{
    return strstr(XDOTOOL("getwindowname", window).out, part) != NULL;
}

/* Clicks in the window, and does the same to the scene that stands for it. The pointer then goes out of the
 * way. */
static void click_both(struct scene *scene, struct point point)
{
    const int x = canvas_px(&scene->canvas, point.x);
    const int y = canvas_px(&scene->canvas, point.y);
    EXPECT_EQ(
        XDOTOOL("mousemove", formatted("%d", x), formatted("%d", y), "click", "1", "mousemove", "2", "2")
            .status,
        0);
    click(scene, (struct point){(x + 0.5) / scene->canvas.scale, (y + 0.5) / scene->canvas.scale});
}

static void scrub_both(struct scene *scene, const char *window, double share)
{
    const struct box bar = find_hotspot(scene, INTENT_SCRUB_RUN, 0);
    click_both(scene, (struct point){bar.x + share * bar.w, box_centre(bar).y});
    AWAIT(title_has(window, formatted("paused at %s", session_clock_words(&scene->session).text)));
}

/* The window has played for an unknown time. At the end, both know the whole run. */
static void end_both(struct scene *scene, const char *window)
{
    XDOTOOL("key", "End");
    scene_press_key(scene, SDLK_END);
    settle(scene);
    AWAIT(title_has(window, "paused at 20.000 s"));
}

static void expect_saved_unplug(const char *path, uint64_t at_ps)
{
    const cJSON *results = SIMULATE(path);
    EXPECT_TEXT(TEXT_AT(results, "tunnels.left.state"), "unplugged");
    EXPECT_TEXT(TEXT_AT(results, "tunnels.right.streams.main.mode"), "3840x2160@60");
    EXPECT_PASS(results);
    EXPECT_CONTAINS(read_file(path), formatted("\"%llu us\"", (unsigned long long)(at_ps / US + 1)));
}

TEST(the_window_pauses_scrubs_unplugs_resizes_saves_and_quits)
{
    if (RUN("Xvfb", "-help").status == 127 || XDOTOOL("version").status == 127) {
        test_skip("Xvfb or xdotool is not installed");
    }
    const struct child server = start_server();
    const struct child viewer = start_program(
        (const char *[]){dptsim_program(), "view", REBALANCE, "--save", scratch("saved.json"), NULL});
    struct scene *scene = open_scene(LOAD(REBALANCE), 0, SCREEN_WIDTH, SCREEN_HEIGHT);
    AWAIT(XDOTOOL("search", "--name", "dptsim: playing").status == 0);
    const char *window = formatted("%ld", strtol(XDOTOOL("search", "--name", "dptsim: ").out, NULL, 10));
    XDOTOOL("mousemove", "2", "2", "windowfocus", "--sync", window, "key", "space");
    AWAIT(title_has(window, "paused at"));

    /* On to the end and back to about 4 s, where 5K leaves the other monitor only 30 Hz. */
    end_both(scene, window);
    scrub_both(scene, window, 0.2);
    const uint64_t unplugged_ps = scene->session.cursor_ps;
    EXPECT_TEXT(session_present(&scene->session)->screens[1].mode, "3840x2160@30");
    AWAIT(screen_matches(&scene->canvas, scene->canvas.page));

    click_both(scene, box_centre(find_hotspot(scene, INTENT_PLUG_TUNNEL, 0)));
    AWAIT(title_has(window, "playing"));
    end_both(scene, window);
    scrub_both(scene, window, 0.9);
    find_label(&scene->canvas, "Dark: the monitor is unplugged");
    AWAIT(screen_matches(&scene->canvas, scene->canvas.page));
    const double x = x_of_time(&scene->session, scene->plot_box, 5 * SECOND);
    EXPECT_EQ(height_of_colour(&scene->canvas, scene->plot_box, x, colour_of_owner(DPTSIM_OWNER_TUNNELS)), 0);

    XDOTOOL("windowsize", window, "1280", "720");
    canvas_resize(&scene->canvas, 1280, 720);
    scene_draw(scene);
    AWAIT(screen_matches(&scene->canvas, scene->canvas.page));

    /* The first Q only warns that something is unsaved, so the window is still there for the S. */
    XDOTOOL("key", "q");
    AWAIT(!screen_matches(&scene->canvas, scene->canvas.page));
    XDOTOOL("key", "s");
    AWAIT(read_file(scratch("saved.json")));
    XDOTOOL("key", "q");
    const struct outcome outcome = wait_for_program(viewer);
    kill(server.id, SIGTERM);
    wait_for_program(server);
    EXPECT_EQ(outcome.status, 0);
    expect_saved_unplug(scratch("saved.json"), unplugged_ps);
    close_scene(scene);
}
