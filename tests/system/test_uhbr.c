/*
 * 128b/132b tunnels from end to end. tests/reference holds their bytes and cycles to the naive model.
 */
#include "support/simulate.h"

#define PICK(random, ...) \
    ((const char *[]){__VA_ARGS__})[random_below((random), COUNT_OF(((const char *[]){__VA_ARGS__})))]

static const char *uhbr_tunnel(const char *link, const char *source, const char *streams, const char *rest)
{
    return formatted(
        "{'fidelity': 'flow', 'duration': '215 ms', 'cycle_windows': [{'from': '200 ms', 'for': '1 s'}],"
        " 'connection_manager': {'bw_allocation': true}, 'routers': {'host': {}, 'dock': {'parent': 'host', "
        "'pcie': true}},"
        " 'tunnels': {'t': {'from': 'host', 'to': 'dock', 'dptx': {'max_link': '%s'%s}, 'dp_in': "
        "{'max_link': 'UHBR20x4'},"
        "  'dp_out': {'max_link': 'UHBR20x4'}, 'dprx': {'max_link': 'UHBR20x4'}, 'streams': {%s}}}%s}",
        link, source, streams, rest);
}

static const char *random_stream(struct random *random, uint32_t index)
{
    const bool has_dsc = random_below(random, 3) == 0;
    return formatted("'s%u': {'mode': '%ux%u@400', 'timing': 'cvt-rb1', 'bpc': %s, 'encoding': '%s'%s%s}",
                     index, 600 + (uint32_t)random_below(random, 700),
                     40 + (uint32_t)random_below(random, 60), PICK(random, "8", "10", "12", "16"),
                     PICK(random, "rgb", "ycbcr444", "ycbcr422", "ycbcr420"),
                     has_dsc ? ", 'dsc_bpp': 10.0625, 'dsc_slices': 2" : "",
                     PICK(random, "", ", 'audio': {}", ", 'audio': {'channels': 8}"));
}

static const char *random_scenario(struct random *random, uint32_t round, uint32_t stream_count)
{
    static const char *const RATES[] = {"UHBR10", "UHBR13.5", "UHBR20"};
    const char *streams = random_stream(random, 0);
    for (uint32_t i = 1; i < stream_count; i++) {
        streams = formatted("%s, %s", streams, random_stream(random, i));
    }
    const char *source = PICK(random, "", ", 'ssc': true", ", 'clock_offset_ppm': -250");
    return uhbr_tunnel(
        formatted("%sx%u", RATES[round % 3], 1U << round / 3 % 3), source, streams,
        PICK(random, "", ", 'traffic': {'ssd': {'type': 'pcie', 'from': 'host', 'to': 'dock'}}"));
}

TEST_EACH(every_uhbr_link_carries_random_streams_unharmed, 18)
{
    struct random random = {(uint64_t)round};
    const uint32_t stream_count = 1 + (uint32_t)random_below(&random, 3);
    const cJSON *results = SIMULATE(random_scenario(&random, (uint32_t)round, stream_count));
    EXPECT_PASS(results);
    EXPECT_CONTAINS(TEXT_AT(results, "tunnels.t.link"), "UHBR");
    for (uint32_t i = 0; i < stream_count; i++) {
        EXPECT_BETWEEN(NUMBER_AT(results, "tunnels.t.streams.s%u.frames_ok", i), 5, 6); /* 15 ms at 400 Hz */
        EXPECT_EQ(NUMBER_AT(results, "tunnels.t.streams.s%u.secondary_errors", i), 0);
    }
    /* At most 128 slots and the one that shows it, of 4 / lanes x 396/383 cycles each. */
    EXPECT(NUMBER_AT(results, "tunnels.t.dp_in_jitter_cycles") <= 129.0 * (4 >> round / 3 % 3) * 396 / 383);
}

TEST_EACH(needed_cycles_are_just_enough_at_uhbr, 9)
{
    struct random random = {100 + (uint64_t)round};
    const char *scenario = random_scenario(&random, (uint32_t)round, 2);
    const double needed =
        NUMBER_AT(SIMULATE(scenario, "duration=205ms"), "tunnels.t.accumulation.needed_cycles");
    for (int fewer = 0; fewer < 2; fewer++) {
        const cJSON *results =
            SIMULATE(scenario, "duration=205ms",
                     formatted("tunnels.t.dp_out.accumulation_cycles=%.0f", needed - fewer));
        EXPECT_EQ(NUMBER_AT(results, "tunnels.t.underruns") > 0, fewer);
    }
}

/* 3840x2160@30 at 30 bpp is 257.661 MHz, so 1153 PBN; a slot of UHBR10 x1 has 22.39, so it takes 52. */
TEST(slots_follow_the_pbn_and_all_64_can_be_used)
{
    const char *streams = "'a': {'mode': '3840x2160@30', 'bpc': 10}, 'b': {'mode': '1280x720@70'}";
    const cJSON *results = SIMULATE(uhbr_tunnel("UHBR10x1", "", streams, ""), "duration=240ms");
    EXPECT_PASS(results);
    EXPECT_EQ(NUMBER_AT(results, "tunnels.t.streams.a.slots"), 52);
    EXPECT_EQ(NUMBER_AT(results, "tunnels.t.streams.b.slots"), 12);
    EXPECT(NUMBER_AT(results, "tunnels.t.streams.b.frames_ok") >= 2);
}

TEST(a_stream_comes_and_goes_without_harming_another)
{
    const char *streams = "'a': {'mode': '1280x100@400'}, 'b': {'mode': '1280x100@400'}";
    const char *events = ", 'events': [{'at': '203 ms', 'do': 'unplug', 'tunnel': 't', 'stream': 'a'},"
                         "            {'at': '215 ms', 'do': 'plug', 'tunnel': 't', 'stream': 'a'}]";
    const cJSON *results = SIMULATE(uhbr_tunnel("UHBR13.5x2", "", streams, events), "duration=235ms");
    EXPECT_PASS(results);
    EXPECT_BETWEEN(NUMBER_AT(results, "tunnels.t.streams.a.frames_ok"), 5, 9);
    EXPECT_BETWEEN(NUMBER_AT(results, "tunnels.t.streams.b.frames_ok"), 13, 14);
}

TEST_EACH(damage_costs_frames_until_the_next_llcp_and_no_more, 12)
{
    static const char *const PACKETS[] = {"llcp", "control_and_data", "uhbr_data"};
    const char *fault =
        formatted(", 'events': [{'at': '203 ms', 'tunnel': 't', 'packet': '%s', 'do': %s}]",
                  PACKETS[round % 3], round < 3 ? "'drop_packet'" : "'flip_bits', 'bits': 16");
    struct dptsim *sim = LOAD(uhbr_tunnel("UHBR20x4", "", "'a': {'mode': '3840x200@400'}", fault),
                              formatted("seed=%d", round), "duration=220ms");
    dptsim_run_to(sim, 211 * MS);
    const cJSON *before = results_now(sim);
    const cJSON *after = finish(sim);
    EXPECT(NUMBER_AT(before, "tunnels.t.streams.a.frames_bad") >= 1);
    EXPECT_EQ(NUMBER_AT(after, "tunnels.t.streams.a.frames_bad"),
              NUMBER_AT(before, "tunnels.t.streams.a.frames_bad"));
    EXPECT(NUMBER_AT(after, "tunnels.t.streams.a.frames_ok") >=
           NUMBER_AT(before, "tunnels.t.streams.a.frames_ok") + 3);
}

/* Bit 23 adds half a frame to the Gap Counter. The others are in Allocated Slots. */
TEST_EACH(a_damaged_llcp_header_does_not_hold_up_the_link, 5)
{
    const char *fault = formatted(
        ", 'events': [{'at': '203 ms', 'tunnel': 't', 'packet': 'llcp', 'do': 'flip_bits', 'bits': [%d]}]",
        round < 4 ? round : 23);
    const cJSON *results =
        SIMULATE(uhbr_tunnel("UHBR10x2", "", "'a': {'mode': '1280x100@400'}", fault), "duration=215ms");
    EXPECT_EQ(NUMBER_AT(results, "violation_count"), 1);
    EXPECT_EQ(NUMBER_AT(results, "tunnels.t.overflows"), 0);
    EXPECT_EQ(NUMBER_AT(results, "tunnels.t.streams.a.frames_bad"), 0);
}
