/*
 * The express path against the plain one. An observer that wants packets in time order switches it off.
 */
#include "support/simulate.h"

static void look_away(const struct dptsim_packet *packet, void *context)
{
    (void)packet;
    (void)context;
}

#define PICK(random, ...) \
    ((const char *[]){__VA_ARGS__})[random_below((random), COUNT_OF(((const char *[]){__VA_ARGS__})))]

static const char *random_router(struct random *random, uint32_t index)
{
    return formatted(", 'r%u': {'parent': 'r%u', 'link': '%s', 'pcie': true, 'forwarding_jitter': '%s'%s}",
                     index, index - 1 - (uint32_t)random_below(random, index > 1 ? 2 : 1),
                     PICK(random, "gen3x2", "gen3x2", "gen2x2", "gen2x1"),
                     PICK(random, "100 ns", "0 ns", "700 ns"),
                     PICK(random, "", "", "", ", 'buffers': {'dp_main': 3}"));
}

static const char *random_tunnel(struct random *random, const char *from, uint32_t to)
{
    return formatted(
        "{'from': '%s', 'to': 'r%u', 'dp_out': {'max_link': '%s', 'accumulation_cycles': %s},"
        " 'dp_in': {'buffer_packets': %s}, 'dptx': {'mst': %s, 'fec': %s, 'ssc': %s},"
        " 'streams': {'s': {'mode': '%s'%s}}}",
        from, to, PICK(random, "HBR3x4", "HBR2x2", "HBR3x1"), PICK(random, "3305", "3305", "200"),
        PICK(random, "32", "32", "2"), PICK(random, "true", "false"), PICK(random, "true", "false"),
        PICK(random, "true", "false"), PICK(random, "1280x200@240", "640x480@60", "1920x1080@60"),
        PICK(random, "", ", 'audio': {}"));
}

/* Both tunnels stream by 300 ms. Within the window, something changes under them. */
static const char *random_scenario(struct random *random)
{
    const uint32_t last = 2 + (uint32_t)random_below(random, 4);
    const char *routers = "'r0': {}";
    for (uint32_t i = 1; i <= last; i++) {
        routers = formatted("%s%s", routers, random_router(random, i));
    }
    const char *first = random_tunnel(random, "r0", last);
    const char *second = random_tunnel(random, PICK(random, "r0", "r2", "r2"), 1);
    const char *change =
        PICK(random, "'do': 'unplug', 'tunnel': 'b'", "'do': 'start', 'traffic': 'ssd'",
             "'do': 'unplug', 'router': 'r2'", "'do': 'set_mode', 'tunnel': 'a', 'mode': '800x600@75'");
    return formatted(
        "{'fidelity': 'flow', 'duration': '312 ms', 'cycle_windows': [{'from': '300 ms', 'for': '11 ms'}],"
        " 'measure_from': '%u us', 'routers': {%s}, 'tunnels': {'a': %s, 'b': %s},"
        " 'traffic': {'ssd': {'type': 'pcie', 'from': 'r0', 'to': 'r1', 'rate': '100 Mb/s', 'start': "
        "'never'}},"
        " 'events': [{'at': '%u ns', %s}]}",
        300000 + (uint32_t)random_below(random, 3000), routers, first, second,
        303000000 + (uint32_t)random_below(random, 3000000), change);
}

TEST_EACH(express_and_plain_paths_give_the_same_results, 24)
{
    struct random random = {(uint64_t)round};
    const char *scenario = random_scenario(&random);
    struct dptsim *plain = LOAD(scenario);
    struct dptsim *express = LOAD(scenario);
    dptsim_observe_packets(plain, look_away, NULL);
    for (uint64_t time_ps = 300 * MS; time_ps < 302 * MS; time_ps += random_below(&random, 50 * US)) {
        dptsim_run_to(express, time_ps); /* nor may it matter where a run pauses */
    }
    const cJSON *expected = finish(plain);
    const cJSON *actual = finish(express);
    EXPECT(NUMBER_AT(expected, "performance.main_link_packets") > 1000);
    EXPECT_TEXT(TEXT_AT(actual, "digest"), TEXT_AT(expected, "digest"));
    const char *const PARTS[] = {"tunnels", "links", "traffic", "violations", "timeline"};
    for (size_t i = 0; i < COUNT_OF(PARTS); i++) {
        EXPECT(cJSON_Compare(value_at(actual, "%s", PARTS[i]), value_at(expected, "%s", PARTS[i]), true));
    }
}

TEST(a_tunnel_that_is_alone_needs_far_fewer_events_than_packets)
{
    const cJSON *results = SIMULATE(ONE_MONITOR, "duration=115ms");
    EXPECT(NUMBER_AT(results, "performance.events") <
           NUMBER_AT(results, "performance.main_link_packets") / 2);
}
