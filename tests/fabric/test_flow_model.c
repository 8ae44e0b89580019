/*
 * Flow fidelity is held to cycle fidelity: every link figure within 1% of the link's capacity, and every
 * allocation exactly. The cycle runs measure one whole frame.
 */
#include <math.h>

#include "manager/random_domain.h"

enum { ROUNDS = 8 };

static void compare(const cJSON *flow, const cJSON *cycle, const char *path, double tolerance,
                    const char *what)
{
    const cJSON *a = value_at(flow, "%s", path);
    const cJSON *b = value_at(cycle, "%s", path);
    if (tolerance > 0 ? !(fabs(a->valuedouble - b->valuedouble) <= tolerance) : !cJSON_Compare(a, b, true)) {
        FAIL("%s: %s is %s in flow and %s in cycle fidelity", what, path, kept(cJSON_PrintUnformatted(a)),
             kept(cJSON_PrintUnformatted(b)));
    }
}

/* Returns how many links lost Main-Link packets, which leaves nothing else about them worth comparing. */
static uint32_t count_overloads(const cJSON *results)
{
    const cJSON *link = NULL;
    uint32_t overloads = 0;
    cJSON_ArrayForEach (link, value_at(results, "links")) {
        overloads += NUMBER_AT(link, "down.overflows") + NUMBER_AT(link, "up.overflows") > 0;
    }
    return overloads;
}

static void compare_allocations(const cJSON *flow, const cJSON *cycle, const char *what)
{
    static const char *const KEYS[] = {"state", "link", "offered_mbps", "allocated_mbps",
                                       "allocation.estimated_mbps"};
    const cJSON *item = NULL;
    cJSON_ArrayForEach (item, value_at(flow, "tunnels")) {
        for (size_t i = 0; i < COUNT_OF(KEYS); i++) {
            compare(flow, cycle, formatted("tunnels.%s.%s", item->string, KEYS[i]), 0, what);
        }
    }
    cJSON_ArrayForEach (item, value_at(flow, "links")) {
        compare(flow, cycle, formatted("links.%s.down.reserved_mbps", item->string), 0, what);
        compare(flow, cycle, formatted("links.%s.up.reserved_mbps", item->string), 0, what);
    }
}

static void compare_links(const cJSON *flow, const cJSON *cycle, const char *what)
{
    static const char *const KEYS[] = {"mbps.dp", "mbps.usb3", "mbps.pcie", "mbps.overhead"};
    const cJSON *link = NULL;
    cJSON_ArrayForEach (link, value_at(flow, "links")) {
        for (size_t side = 0; side < DIRECTION_COUNT; side++) {
            const char *path = formatted("links.%s.%s", link->string, side ? "up" : "down");
            const double capacity_mbps = NUMBER_AT(flow, "%s.capacity_mbps", path);
            compare(flow, cycle, formatted("%s.utilization", path), 0.01, what);
            for (size_t i = 0; i < COUNT_OF(KEYS); i++) {
                compare(flow, cycle, formatted("%s.%s", path, KEYS[i]), capacity_mbps / 100, what);
            }
        }
    }
}

#define ONE_FRAME "measure_from=400 ms", "duration=416.667 ms"
#define IN_A_WINDOW "cycle_windows=[{'from': '396 ms', 'for': '1 s'}]"

TEST_EACH(flow_and_cycle_agree_on_random_domains, ROUNDS)
{
    static const struct domain_recipe RECIPE = {.most_routers = 4,
                                                .most_tunnels = 3,
                                                .most_events = 4,
                                                .events_end_ps = 150 * MS,
                                                .traffic_start_ps = 396 * MS};
    FOR_EACH_SEED(seed, round, ROUNDS)
    {
        const char *text = random_domain(seed, &RECIPE);
        const char *what = formatted("seed %d", (int)seed);
        const cJSON *flow = SIMULATE(text, ONE_FRAME);
        const cJSON *cycle = SIMULATE(text, ONE_FRAME, seed % 8 == 7 ? "fidelity=cycle" : IN_A_WINDOW);
        compare_allocations(flow, cycle, what);
        if (!count_overloads(flow) != !count_overloads(cycle)) {
            FAIL("%s: only one fidelity loses Main-Link packets", what);
        }
        if (!count_overloads(flow)) {
            compare_links(flow, cycle, what);
        }
    }
}

/* With USB3 at its own limit, what the picture frees in its blanking is of no use to it. */
TEST(vertical_blanking_is_not_spread_over_the_frame)
{
    const char *scenario = "scenarios/bandwidth/what-is-left.json";
#define CASE                                                                                               \
    "expect=null", "routers.dock.usb3=10 Gb/s", "traffic.disk.start=396 ms", "traffic.ssd.start=396 ms",   \
        "tunnels.monitor.streams.main.timing={'pixel_clock': '1028.352 MHz', 'h_total': 5200, 'v_total': " \
        "3296}",                                                                                           \
        ONE_FRAME
    compare_links(SIMULATE(scenario, CASE), SIMULATE(scenario, CASE, IN_A_WINDOW), "13% blanking");
}
