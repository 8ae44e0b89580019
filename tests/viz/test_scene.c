#include "viz/scenes.h"

enum { LEFT = DPTSIM_OWNER_TUNNELS, RIGHT, DOCK_DOWN = 0 };

/* Rules and dashes take the odd row from an area, so areas are measured by where they end. */
static double top_mbps(const struct scene *scene, struct box plot, uint64_t at_ps, uint32_t colour)
{
    double x = x_of_time(&scene->session, plot, at_ps);
    x = (10 * floor(x * scene->canvas.scale / 10) + 8) / scene->canvas.scale; /* between dashes */
    for (int y = 0; y < plot.h; y++) {
        if (pixel_at(&scene->canvas, (struct point){x, plot.y + y}) == colour) {
            return scene->plot_top_mbps * (plot.h - y + 1) / plot.h;
        }
    }
    return 0;
}

TEST_EACH(areas_are_as_high_as_the_results_say, 3)
{
    const uint64_t at_s = (const uint64_t[]){1, 4, 11}[round];
    const cJSON *results = SIMULATE(REBALANCE, formatted("duration=%llu s", (unsigned long long)at_s),
                                    formatted("measure_from=%llu ms", 1000 * (unsigned long long)at_s - 500));
    struct scene *scene = open_scene(LOAD(REBALANCE), 20 * SECOND, 1600, 900);
    const uint64_t at_ps = at_s * SECOND - 250 * MS;
    const double pixel_mbps = 40000 / scene->plot_box.h;
    const double left_mbps = NUMBER_AT(results, "links.dock.down.tunnel_mbps.left");
    EXPECT_EQ(scene->plot_top_mbps, 40000);
    EXPECT_NEAR(top_mbps(scene, scene->plot_box, at_ps, colour_of_owner(LEFT)), left_mbps, pixel_mbps);
    EXPECT_NEAR(top_mbps(scene, scene->plot_box, at_ps, colour_of_owner(RIGHT)),
                round ? NUMBER_AT(results, "links.dock.down.mbps.dp") : 0, pixel_mbps);
    EXPECT_NEAR(top_mbps(scene, scene->plot_box, at_ps, COLOUR_ALARM),
                NUMBER_AT(results, "links.dock.down.capacity_mbps") + 3 * pixel_mbps, pixel_mbps);
    /* PCIe runs on under the guard band's hatching, so its plain colour ends at 90%. */
    EXPECT_NEAR(top_mbps(scene, scene->plot_box, at_ps, colour_of_owner(DPTSIM_OWNER_PCIE)),
                36000 + pixel_mbps, pixel_mbps);

    const double ledger_pixel_mbps = 40000 / scene->strip_box.h;
    EXPECT_NEAR(top_mbps(scene, scene->strip_box, at_ps, colour_of_owner(LEFT)),
                NUMBER_AT(results, "tunnels.left.allocated_mbps"), ledger_pixel_mbps);
    EXPECT_NEAR(top_mbps(scene, scene->strip_box, at_ps, colour_of_owner(RIGHT)),
                round ? NUMBER_AT(results, "links.dock.down.reserved_mbps.dp") : 0, ledger_pixel_mbps);
    close_scene(scene);
}

TEST(a_pipe_is_filled_as_the_results_say)
{
    const cJSON *results = SIMULATE(REBALANCE);
    struct scene *scene = open_scene(LOAD(REBALANCE), 20 * SECOND, 1600, 900);
    const struct box pipe = find_hotspot(scene, INTENT_PICK_PIPE, DOCK_DOWN);
    const char *paths[] = {
        [DPTSIM_OWNER_PCIE] = "mbps.pcie", [LEFT] = "tunnel_mbps.left", [RIGHT] = "tunnel_mbps.right"};
    for (uint32_t owner = DPTSIM_OWNER_PCIE; owner <= RIGHT; owner++) {
        double height = 0;
        for (int x = 0; x < 44; x++) { /* some columns have a chevron */
            height =
                fmax(height, height_of_colour(&scene->canvas, pipe, pipe.x + 50 + x, colour_of_owner(owner)));
        }
        const double share = NUMBER_AT(results, "links.dock.down.%s", paths[owner]) /
                             NUMBER_AT(results, "links.dock.down.capacity_mbps");
        EXPECT_NEAR(height, share * pipe.h, 1);
    }
    close_scene(scene);
}

TEST(pipes_are_as_wide_as_their_links_are_fast)
{
    struct scene *scene = open_scene(LOAD(FIVE_HOPS), 150 * MS, 1600, 900);
    enum { DISPLAY, DOCK, EXTENDER }; /* 10, 40 and 20 Gb/s */
    const double narrowest = find_hotspot(scene, INTENT_PICK_PIPE, 2 * DISPLAY).h;
    EXPECT(narrowest >= 4);
    EXPECT_NEAR(find_hotspot(scene, INTENT_PICK_PIPE, 2 * EXTENDER).h, 2 * narrowest, 0.01);
    EXPECT_NEAR(find_hotspot(scene, INTENT_PICK_PIPE, 2 * DOCK + DPTSIM_UP).h, 4 * narrowest, 0.01);
    close_scene(scene);
}

TEST(the_pipes_of_a_gen_4_link_change_width_with_its_lanes)
{
    struct scene *scene = open_scene(LOAD(ASYMMETRIC), 290 * MS, 1600, 900);
    const double lane = find_hotspot(scene, INTENT_PICK_PIPE, DOCK_DOWN).h / 2;
    EXPECT_EQ(find_hotspot(scene, INTENT_PICK_PIPE, DOCK_DOWN + DPTSIM_UP).h, 2 * lane);
    session_seek(&scene->session, 310 * MS);
    settle(scene);
    EXPECT_NEAR(find_hotspot(scene, INTENT_PICK_PIPE, DOCK_DOWN).h, 3 * lane, 0.01);
    EXPECT_NEAR(find_hotspot(scene, INTENT_PICK_PIPE, DOCK_DOWN + DPTSIM_UP).h, lane, 0.01);
    find_label(&scene->canvas, "becomes 120 Gb/s down and 40 Gb/s up");
    find_label(&scene->canvas, "Up, 1 lane:");

    session_seek(&scene->session, SECOND);
    settle(scene);
    const double lane_mbps = 25600.0 * 11 / 7 * 480 / 504; /* trits, 11 bits in 7 of them, and RS-FEC */
    const double pixel_mbps = 120000 / scene->plot_box.h;
    EXPECT_NEAR(top_mbps(scene, scene->plot_box, 200 * MS, COLOUR_ALARM), 2 * lane_mbps + 3 * pixel_mbps,
                pixel_mbps);
    EXPECT_NEAR(top_mbps(scene, scene->plot_box, 900 * MS, COLOUR_ALARM), 3 * lane_mbps + 3 * pixel_mbps,
                pixel_mbps);
    close_scene(scene);
}

/* Without allocation mode the monitor is charged all of HBR3x4, twice what it uses, and PCIe fills the gap.
 */
TEST(an_allocation_line_that_crosses_another_area_is_named_for_its_own)
{
    struct scene *scene = open_scene(
        LOAD("scenarios/first/4k60.json", "fidelity=flow", "routers.dock.pcie=true",
             "traffic.ssd={\"type\": \"pcie\", \"from\": \"host\", \"to\": \"dock\", \"rate\": \"max\"}"),
        NEVER, 1600, 900);
    const struct box plot = scene->plot_box;
    const double line_y = box_bottom(plot) - plot.h * 25920 / 40000;
    EXPECT_NEAR(box_centre(find_label(&scene->canvas, "Allocated to monitor")->box).y, line_y, 1);
    size_t names = 0;
    for (size_t i = 0; i < scene->canvas.label_count; i++) {
        const struct label *label = &scene->canvas.labels[i];
        if (strcmp(label->whole.text, "PCIe") == 0 && box_holds(plot, box_centre(label->box))) {
            EXPECT(fabs(box_centre(label->box).y - line_y) > label->box.h);
            names++;
        }
    }
    EXPECT_EQ(names, 1);
    close_scene(scene);
}

static const struct {
    const char *path;
    uint64_t at_ps;
} LAYOUTS[] = {
    {"scenarios/first/4k60.json", 106 * MS},
    {REBALANCE, 11 * SECOND},
    {SIX_TUNNELS, 9 * SECOND},
    {FIVE_HOPS, 183 * MS},
    {NAMES, 3 * SECOND},
    {ASYMMETRIC, SECOND},
    {"scenarios/bench/five-hops.json", 143 * MS},
};

/* At every caption, in the window and in an export, and with the chart zoomed in. */
TEST_EACH(no_text_overlaps_or_is_cut_off, 2 * COUNT_OF(LAYOUTS))
{
    const bool is_small = round % 2;
    struct scene *scene = open_scene(LOAD(LAYOUTS[round / 2].path), LAYOUTS[round / 2].at_ps,
                                     is_small ? 1280 : 1600, is_small ? 720 : 900);
    struct session *session = &scene->session;
    scene->is_interactive = is_small;
    const uint64_t spans_ps[] = {2 * US, 30 * US, 700 * US, NEVER};
    for (size_t i = 0; i < COUNT_OF(spans_ps); i++) {
        session_frame(session, spans_ps[i]);
        settle(scene);
        expect_tidy_labels(&scene->canvas, false);
    }
    const uint64_t count = session->told;
    for (uint64_t number = round % 2; number < count; number += 1 + count / 8) {
        session_show_caption(session, number);
        settle(scene);
        expect_tidy_labels(&scene->canvas, false);
    }
    close_scene(scene);
}

TEST(every_character_of_the_names_has_a_font)
{
    struct scene *scene = open_scene(LOAD(NAMES), 3 * SECOND, 1600, 900);
    const uint32_t characters[] = {0x5de6 /* 左 */, 0x30e2 /* モ */, 0x043d /* н */,
                                   0x0634 /* Arabic sheen */, 0x05de /* Hebrew mem */};
    for (size_t i = 0; i < COUNT_OF(characters); i++) {
        EXPECT(fonts_have(scene->canvas.fonts, characters[i]));
    }
    /* A missing glyph is the same box whatever the character; a Chinese one fills a square of the font's
     * size. */
    EXPECT_NEAR(text_width(&scene->canvas, STYLE(20, 0), "会議室"), 60, 2);
    find_label(&scene->canvas, "左のモニター");
    close_scene(scene);
}

TEST(a_dark_monitor_says_why_and_a_reservation_counts_down)
{
    struct scene *scene = open_scene(LOAD(SIX_TUNNELS), 7500 * MS, 1600, 900);
    find_label(&scene->canvas, "Dark: 3840x2160@120 needs");
    find_label(&scene->canvas, "2.5 Gb/s for group"); /* 1440p's 5.75 less 1080p's 3.25 */
    find_label(&scene->canvas, "ends in 9.5 s");
    close_scene(scene);
}

TEST(a_caption_with_no_message_leaves_the_last_handshake_up)
{
    struct scene *scene = open_scene(LOAD(REBALANCE), 20 * SECOND, 1600, 900);
    EXPECT_CONTAINS(session_caption(&scene->session)->headline.text, "runs out");
    find_label(&scene->canvas, "for “right”, around 6.0");
    find_label(&scene->canvas, "request succeeded");
    close_scene(scene);
}

TEST(a_reason_changes_its_unit_throughout_or_not_at_all)
{
    EXPECT_TEXT(words_in_gbps("3840x2160@120 needs 26000 Mb/s, but HBR3x4 carries 25920 Mb/s.").text,
                "3840x2160@120 needs 26 Gb/s, but HBR3x4 carries 25.92 Gb/s.");
    EXPECT_TEXT(words_in_gbps("it had 13750 Mb/s, 2000 short").text, "it had 13750 Mb/s, 2000 short");
}

TEST(underruns_are_marked_where_they_happened)
{
    const cJSON *results = SIMULATE(FIVE_HOPS, "duration=183 ms");
    struct scene *scene = open_scene(LOAD(FIVE_HOPS), 183 * MS, 1600, 900);
    EXPECT(NUMBER_AT(results, "tunnels.far.underruns") > 0);
    find_label(&scene->canvas, formatted("Underruns: %.0f,", NUMBER_AT(results, "tunnels.far.underruns")));
    const struct caption *caption = session_caption(&scene->session);
    EXPECT_CONTAINS(caption->headline.text, "runs dry");
    session_frame(&scene->session, 6 * MS);
    settle(scene);
    const double foot = box_bottom(scene->strip_box) - 3;
    EXPECT_EQ(pixel_at(&scene->canvas,
                       (struct point){x_of_time(&scene->session, scene->strip_box, caption->at_ps), foot}),
              COLOUR_ALARM);
    EXPECT(pixel_at(&scene->canvas, (struct point){x_of_time(&scene->session, scene->strip_box, 179 * MS),
                                                   foot}) != COLOUR_ALARM);
    close_scene(scene);
}

TEST(pointing_at_a_packet_decodes_it)
{
    struct scene *scene = open_scene(
        LOAD(FIVE_HOPS, "cycle_windows=[{\"from\": \"180 ms\", \"for\": \"2 ms\"}]"), 10 * MS, 1600, 900);
    scene_press_key(scene, SDLK_p); /* from flow fidelity, it finds the window */
    session_frame(&scene->session, 12 * US);
    settle(scene);
    EXPECT_EQ(scene->session.cursor_ps, 181 * MS);
    const struct box plot = scene->plot_box;
    struct point at = {plot.x, plot.y + plot.h * 0.75};
    while (at.x < box_right(plot) && pixel_at(&scene->canvas, at) != colour_of_owner(DPTSIM_OWNER_TUNNELS)) {
        at.x++;
    }
    scene_move_pointer(scene, at);
    scene_draw(scene);
    EXPECT_CONTAINS(scene->tip.text, "far, main path, at 180.9");
    EXPECT_CONTAINS(scene->tip.text, "\nHeader ");
    close_scene(scene);
}

TEST(a_uhbr_tunnel_shows_its_own_buffer_and_packets)
{
    const char *scenario =
        "{'duration': '120 ms', 'fidelity': 'flow', 'cycle_windows': [{'from': '119 ms', 'for': '1 ms'}],"
        " 'routers': {'host': {}, 'dock': {'parent': 'host', 'link': 'gen4x2'}},"
        " 'tunnels': {'m': {'from': 'host', 'to': 'dock', 'dptx': {'max_link': 'UHBR10x4'},"
        " 'dp_in': {'max_link': 'UHBR10x4'}, 'dp_out': {'max_link': 'UHBR10x4'},"
        " 'dprx': {'max_link': 'UHBR10x4'}, 'streams': {'main': {'mode': '3840x2160@120'}}}}}";
    struct scene *scene = open_scene(LOAD(scenario), 119900 * US, 1600, 900);
    session_frame(&scene->session, 500 * NS);
    settle(scene);
    find_label(&scene->canvas, "on UHBR10x4");
    find_label(&scene->canvas,
               formatted("Full at %.0f KiB", NUMBER_AT(SIMULATE(scenario), "tunnels.m.buffer_bytes") / 1024));
    struct point at = {scene->plot_box.x, scene->plot_box.y + scene->plot_box.h * 0.75};
    while (at.x < box_right(scene->plot_box) &&
           pixel_at(&scene->canvas, at) != colour_of_owner(DPTSIM_OWNER_TUNNELS)) {
        at.x++;
    }
    scene_move_pointer(scene, (struct point){at.x + 1, at.y});
    scene_draw(scene);
    EXPECT_CONTAINS(scene->tip.text, "Data ");
    EXPECT(!strchr(scene->tip.text, '[')); /* as a failed check would be */
    close_scene(scene);
}

TEST(clicks_change_a_mode_stop_traffic_and_unplug_a_router)
{
    struct scene *scene = open_scene(LOAD(REBALANCE), 3 * SECOND, 1600, 900);
    struct session *session = &scene->session;
    click(scene, box_centre(find_hotspot(scene, INTENT_MODE_MENU, 0)));
    click(scene, box_centre(find_label(&scene->canvas, "1920x1080@60")->box));
    click(scene, box_centre(find_hotspot(scene, INTENT_START_TRAFFIC, 0)));
    session_seek(session, 4 * SECOND);
    settle(scene);
    EXPECT_TEXT(session_present(session)->screens[0].mode, "1920x1080@60");
    EXPECT_TEXT(session_present(session)->screens[1].mode, "3840x2160@60");
    EXPECT_EQ(session_traffic_mbps(session, 0), 0);

    click(scene, box_centre(find_hotspot(scene, INTENT_ROUTER_MENU, 0)));
    click(scene, box_centre(find_hotspot(scene, INTENT_PLUG_ROUTER, 0)));
    session_seek(session, 5 * SECOND);
    settle(scene);
    find_label(&scene->canvas, "Dark: router dock is unplugged");
    EXPECT_EQ(session->added_events, 3);
    close_scene(scene);
}

TEST(a_change_after_the_end_is_refused_with_a_notice)
{
    struct scene *scene = open_scene(LOAD(REBALANCE), 20 * SECOND, 1600, 900);
    click(scene, box_centre(find_hotspot(scene, INTENT_PLUG_TUNNEL, 0)));
    find_label(&scene->canvas, "scrub back");
    EXPECT_EQ(scene->session.added_events, 0);
    close_scene(scene);
}

TEST(the_page_on_the_viewer_lists_every_key)
{
    const char *page = read_file("docs/viewer.md");
    for (const struct key_binding *binding = KEY_BINDINGS; binding->intent != INTENT_NONE; binding++) {
        if (binding->name && binding->intent != INTENT_HELP) {
            EXPECT_CONTAINS(page, binding->help);
        }
    }
}

/* Random keys, clicks and turns of the wheel, on scenarios with everything and with nearly nothing. */
TEST_EACH(any_input_leaves_the_cursor_in_view, 4)
{
    const char *const scenarios[] = {
        REBALANCE, SIX_TUNNELS, "{'fidelity': 'flow', 'routers': {'host': {}}}",
        "{'duration': '20 us', 'routers': {'host': {}, 'dock': {'parent': 'host'}}}"};
    struct scene *scene = open_scene(LOAD(scenarios[round]), 0, 400 + 100 * round, 400 - 50 * round);
    const struct session *session = &scene->session;
    struct random random = {(uint64_t)round + 1};
    size_t key_count = 0;
    while (KEY_BINDINGS[key_count].intent != INTENT_NONE) {
        key_count++;
    }
    EXPECT(key_count > 0);
    if (key_count == 0) {
        FAIL("no key is bound");
    }
    for (int i = 0; i < 120; i++) {
        const uint64_t draw = random_next(&random);
        const struct box box = scene->hotspots[(draw >> 8) % scene->hotspot_count].box;
        scene_move_pointer(
            scene, (struct point){box.x + box.w * (double)(draw >> 32 & 255) / 256, box_centre(box).y});
        if (draw % 3 == 0) {
            scene_press_key(scene, KEY_BINDINGS[(draw >> 8) % key_count].keys[0]);
        } else if (draw % 3 == 1) {
            scene_press(scene);
            scene_release(scene);
        } else {
            scene_turn_wheel(scene, (double)(draw >> 40 & 15) - 6, draw >> 50 & 1);
        }
        session_advance(&scene->session, 0.1, draw >> 60 ? INFINITY : 0);
        scene_draw(scene);
        EXPECT_BETWEEN(session->cursor_ps, session->view_from_ps, session_view_end_ps(session));
        EXPECT(session_view_end_ps(session) <= session->catalogue.duration_ps);
    }
    close_scene(scene);
}
