#include "fabric/flow_model.h"

#include "fabric/bulk_adapter.h"
#include "fabric/lane_link.h"
#include "fabric/router.h"

/* Shares settle in a few rounds: each round carries a bottleneck's news one link further. */
enum { ROUNDS = 40 };

/* Beyond this many, streams share a phase. A backlog can be cleared once in each frame. */
enum { MAX_BLANKINGS = 8, USUAL_FRAMES_PER_S = 60, MILLION = 1000000 };

/* Phase 0 is the active lines, and each other phase is the blanking of a stream. */
struct phases {
    uint32_t count;
    uint32_t ppm[1 + MAX_BLANKINGS]; /* of the time */
};

void steady_load_init(struct steady_load *load, struct adapter *adapter, enum owner owner)
{
    *load = (struct steady_load){.adapter = adapter, .owner = owner, .next = adapter->fabric->loads};
    adapter->fabric->loads = load;
}

void steady_load_set_rate(struct steady_load *load, const struct wire_rate *rate)
{
    load->rate = *rate;
    fabric_rates_changed(load->adapter->fabric);
}

static uint64_t subtract(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

static uint64_t wire_bps_of(uint64_t payload_bps)
{
    return payload_bps == RATE_MAX ? RATE_MAX : payload_bps * BULK_WIRE_BYTES / BULK_PAYLOAD_BYTES;
}

/* The entry that a path's packets meet in the router across the link. */
static struct path *next_hop(const struct path *path)
{
    return &path->egress->peer->lanes[0].adapter.paths[path->out_hop_id];
}

/* What higher priorities leave for USB3 and PCIe. */
static uint64_t spare_bps(const struct egress *egress)
{
    const uint64_t used_bps =
        egress->rates.bps[OWNER_CREDITS] + egress->rates.bps[OWNER_TIME_SYNC] + egress->rates.main_link_bps;
    return subtract(SECOND * WIRE_TICKS_PER_PS * 32 / egress->word_ticks, used_bps);
}

static struct phases find_phases(const struct fabric *fabric)
{
    struct phases phases = {.ppm = {MILLION}};
    uint32_t blankings = 0;
    for (const struct steady_load *load = fabric->loads; load; load = load->next) {
        for (uint32_t i = 0; i < load->rate.blanking_count; i++) {
            uint32_t *ppm = &phases.ppm[1 + blankings++ % MAX_BLANKINGS];
            *ppm = max_u32(*ppm, load->rate.blankings[i].ppm);
        }
    }
    phases.count = 1 + min_u32(blankings, MAX_BLANKINGS);
    for (uint32_t phase = 1; phase < phases.count; phase++) {
        phases.ppm[phase] = min_u32(phases.ppm[phase], MILLION / phases.count);
        phases.ppm[0] -= phases.ppm[phase];
    }
    return phases;
}

/* Each blanking is made to last as long as its phase, in such a way that the mean stays what it is. */
static uint64_t rate_in_phase(const struct wire_rate *rate, uint32_t blankings_before,
                              const struct phases *phases, uint32_t phase)
{
    uint64_t bps = rate->mean_bps;
    uint64_t fall_bps = 0;
    for (uint32_t i = 0; i < rate->blanking_count; i++) {
        const struct blanking *blanking = &rate->blankings[i];
        const uint32_t own = 1 + (blankings_before + i) % MAX_BLANKINGS;
        const uint64_t rise_bps =
            mul_div(blanking->fall_bps, min_u32(blanking->ppm, phases->ppm[own]), MILLION);
        bps += rise_bps;
        fall_bps += own == phase ? mul_div(rise_bps, MILLION, phases->ppm[own]) : 0;
    }
    return subtract(bps, fall_bps);
}

static void offer_load(struct steady_load *load, uint64_t bps)
{
    const struct path *path = &load->adapter->paths[HOP_ID_MAIN_LINK];
    load->hop_count = 0;
    load->bps[0] = bps;
    for (; load->hop_count < MAX_ROUTE_LINKS && path->egress && path->egress->peer; path = next_hop(path)) {
        load->egresses[load->hop_count++] = path->egress;
        load->bps[load->hop_count] = bps;
    }
}

/* Main-Links take turns, so on an overfull link those that want less than an equal share keep theirs. */
static uint64_t most_for_a_load_bps(const struct fabric *fabric, const struct egress *egress)
{
    uint64_t level_bps = 0;
    for (uint64_t before_bps = RATE_MAX; level_bps != before_bps;) {
        uint64_t left_bps = spare_bps(egress);
        uint32_t sharers = 0;
        for (const struct steady_load *load = fabric->loads; load; load = load->next) {
            for (uint32_t hop = 0; hop < load->hop_count; hop++) {
                const uint64_t wanted_bps = load->egresses[hop] == egress ? load->bps[hop] : 0;
                sharers += wanted_bps > level_bps;
                left_bps = subtract(left_bps, wanted_bps > level_bps ? 0 : wanted_bps);
            }
        }
        before_bps = level_bps;
        level_bps = sharers ? max_u64(level_bps, left_bps / sharers) : level_bps;
    }
    return level_bps;
}

/* What one link loses no longer loads the next. */
static void share_loads(const struct fabric *fabric)
{
    bool has_changed = true;
    for (uint32_t round = 0; round < MAX_ROUTE_LINKS && has_changed; round++) {
        has_changed = false;
        for (struct steady_load *load = fabric->loads; load; load = load->next) {
            for (uint32_t hop = 0; hop < load->hop_count; hop++) {
                const uint64_t bps =
                    min_u64(load->bps[hop], most_for_a_load_bps(fabric, load->egresses[hop]));
                has_changed = has_changed || bps != load->bps[hop + 1];
                load->bps[hop + 1] = bps;
            }
        }
    }
}

/* Returns the first link that it does not fit, or NULL. */
static struct egress *add_load(const struct steady_load *load, uint32_t phase_ppm)
{
    struct egress *full = NULL;
    for (uint32_t hop = 0; hop < load->hop_count; hop++) {
        struct egress *egress = load->egresses[hop];
        full = !full && load->bps[hop + 1] < load->bps[hop] ? egress : full;
        egress->rates.bps[load->owner] += mul_div(load->bps[hop + 1], phase_ppm, MILLION);
        egress->rates.main_link_bps += load->bps[hop + 1];
    }
    return full;
}

/* A Main-Link that does not fit loses packets. Each spell of that counts as one overflow. */
static void add_loads(const struct fabric *fabric, const struct phases *phases, uint32_t phase)
{
    uint32_t blankings = 0;
    for (struct steady_load *load = fabric->loads; load; load = load->next) {
        offer_load(load, rate_in_phase(&load->rate, blankings, phases, phase));
        blankings += load->rate.blanking_count;
    }
    share_loads(fabric);
    for (struct steady_load *load = fabric->loads; load; load = load->next) {
        struct egress *full = add_load(load, phases->ppm[phase]);
        if (phase == 0 && full && !load->is_losing) {
            full->overflows++;
        }
        load->is_losing = phase == 0 ? full != NULL : load->is_losing;
    }
}

/* What traffic would send across `except` if that link let it: its offer, held back by its other links. */
static uint64_t demand_bps(const struct traffic *traffic, const struct traffic_leg *except)
{
    uint64_t bps = traffic->flow.offer_bps;
    for (uint32_t i = 0; i < traffic->leg_count; i++) {
        if (&traffic->legs[i] != except) {
            bps = min_u64(bps, traffic->legs[i].share_bps);
        }
    }
    return bps;
}

static uint32_t buffers_behind(const struct path *path)
{
    const struct path *next = next_hop(path);
    return path->needs_shared ? adapter_get(next->from, ADP_CS_5_LINK_CREDITS)
                              : reg_get(next->registers, PATH_CS_0_CREDITS);
}

/* A path can send its credits once per round trip, less those that wait to be granted as a batch. */
static uint64_t credit_limit_bps(const struct path *path)
{
    const struct egress *egress = path->egress;
    const struct path *next = next_hop(path);
    const uint64_t wire_ticks =
        egress->word_ticks * (BULK_WIRE_BYTES / 4) + egress->peer->egress.word_ticks * 2;
    const uint64_t round_trip_ps = wire_ticks / WIRE_TICKS_PER_PS + 2 * egress->propagation_ps +
                                   next->delay_ps + next->jitter_ps * 2 / 3;
    const uint32_t buffers = buffers_behind(path);
    return mul_div(excess_u32(buffers, credits_per_grant(buffers) - 1), SECOND * 8 * BULK_WIRE_BYTES,
                   round_trip_ps);
}

static uint64_t path_limit_bps(const struct bulk_adapter *bulk)
{
    return min_u64(wire_bps_of(bulk->line_bps), credit_limit_bps(bulk_path(bulk)));
}

static uint64_t path_demand_bps(const struct bulk_adapter *bulk)
{
    const uint64_t limit_bps = path_limit_bps(bulk);
    uint64_t bps = 0;
    for (uint32_t i = 0; i < bulk->leg_count; i++) {
        bps += min_u64(limit_bps, demand_bps(bulk->legs[i]->traffic, bulk->legs[i]));
    }
    return min_u64(bps, limit_bps);
}

/* The other protocol's adapter on the same link, if it has traffic. */
static const struct bulk_adapter *rival_of(const struct bulk_adapter *bulk)
{
    const struct router *router = bulk->adapter.router;
    for (const struct traffic *traffic = router->fabric->traffic; traffic; traffic = traffic->next) {
        for (uint32_t i = 0; i < traffic->leg_count && traffic->flow.is_on; i++) {
            const struct bulk_adapter *other = traffic->legs[i].sender;
            if (other != bulk && bulk_path(other)->egress == bulk_path(bulk)->egress) {
                return other;
            }
        }
    }
    return NULL;
}

/* What the adapter's path would get if it always had a packet. */
static uint64_t path_share_bps(const struct bulk_adapter *bulk)
{
    const struct path *path = bulk_path(bulk);
    const struct bulk_adapter *rival = bulk->rival;
    uint64_t bps = min_u64(spare_bps(path->egress), path->needs_shared ? credit_limit_bps(path) : RATE_MAX);
    if (rival && bulk_path(rival)->priority <= path->priority) {
        const struct path *other = bulk_path(rival);
        const uint64_t by_weight_bps = other->priority < path->priority
                                           ? 0
                                           : bps * path->weight / (uint32_t)(path->weight + other->weight);
        bps = max_u64(by_weight_bps, subtract(bps, path_demand_bps(rival)));
    }
    return min_u64(bps, path_limit_bps(bulk));
}

/* What a leg would get if it always had a packet: legs of its class that want less than that keep theirs. */
static uint64_t leg_share_bps(const struct traffic_leg *leg)
{
    const struct bulk_adapter *bulk = leg->sender;
    const bool is_isochronous = leg->traffic->settings.is_isochronous;
    const uint64_t path_bps = path_share_bps(bulk);
    uint64_t level_bps = 0;
    for (uint64_t before_bps = RATE_MAX; level_bps != before_bps;) {
        uint64_t left_bps = path_bps;
        uint32_t sharers = 1;
        for (uint32_t i = 0; i < bulk->leg_count; i++) {
            const struct traffic_leg *other = bulk->legs[i];
            const bool other_is_isochronous = other->traffic->settings.is_isochronous;
            const uint64_t wanted_bps = demand_bps(other->traffic, other);
            if (other == leg || (is_isochronous && !other_is_isochronous)) {
                continue;
            }
            if (wanted_bps <= level_bps || other_is_isochronous != is_isochronous) {
                left_bps = subtract(left_bps, wanted_bps);
            } else {
                sharers++;
            }
        }
        before_bps = level_bps;
        level_bps = max_u64(level_bps, left_bps / sharers);
    }
    return level_bps;
}

static enum owner owner_of(const struct bulk_adapter *bulk)
{
    return bulk->protocol == BULK_USB3 ? OWNER_USB3 : OWNER_PCIE;
}

static uint64_t packets_per_s(const struct bulk_adapter *bulk)
{
    return bulk ? bulk_path(bulk)->egress->rates.bps[owner_of(bulk)] / 8 / BULK_WIRE_BYTES : 0;
}

/* On the way back. A grant goes when any account has a batch or has waited, with a record for each that has
 * news. */
static uint64_t grant_bps(const struct bulk_adapter *bulk)
{
    const bool is_shared = bulk_path(bulk)->needs_shared;
    const uint64_t all = packets_per_s(bulk) + packets_per_s(bulk->rival);
    const uint64_t own = is_shared ? all : packets_per_s(bulk);
    uint64_t grants = max_u64(mul_div(all, SECOND, SECOND + all * GRANT_PATIENCE_PS),
                              own / credits_per_grant(buffers_behind(bulk_path(bulk))));
    if (own < all) {
        grants = max_u64(grants, (all - own) / credits_per_grant(buffers_behind(bulk_path(bulk->rival))));
    }
    return 8 * (HEADER_BYTES * grants + 4 * (min_u64(grants, own) + min_u64(grants, all - own)));
}

static void clear_bulk_rates(const struct fabric *fabric)
{
    for (struct lane_link *link = fabric->links; link; link = link->next) {
        for (enum direction direction = DOWNSTREAM; direction < DIRECTION_COUNT; direction++) {
            uint64_t *bps = link->ports[direction]->egress.rates.bps;
            bps[OWNER_USB3] = bps[OWNER_PCIE] = bps[OWNER_CREDITS] = 0;
        }
    }
}

static void add_bulk_rate(const struct traffic *traffic, uint64_t wire_bps)
{
    for (uint32_t i = 0; i < traffic->leg_count && traffic->flow.is_on; i++) {
        const struct bulk_adapter *sender = traffic->legs[i].sender;
        const struct path *path = bulk_path(sender);
        path->egress->rates.bps[owner_of(sender)] += wire_bps;
        path->egress->peer->egress.rates.bps[OWNER_CREDITS] = grant_bps(sender);
    }
}

static void share_bulk(const struct fabric *fabric)
{
    bool has_changed = true;
    for (uint32_t round = 0; round < ROUNDS && has_changed; round++) {
        has_changed = false;
        for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
            for (uint32_t i = 0; i < traffic->leg_count && traffic->flow.is_on; i++) {
                const uint64_t share_bps = leg_share_bps(&traffic->legs[i]);
                has_changed = has_changed || share_bps != traffic->legs[i].share_bps;
                traffic->legs[i].share_bps = share_bps;
            }
        }
        clear_bulk_rates(fabric);
        for (const struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
            add_bulk_rate(traffic, demand_bps(traffic, NULL));
        }
    }
}

/* A source with a rate of its own also offers what it has kept from the phases before. */
static void make_offer(struct traffic *traffic, uint32_t phase_ppm)
{
    const uint64_t bps = traffic->flow.is_on ? wire_bps_of(traffic->settings.rate_bps) : 0;
    const uint64_t kept_bps =
        min_u64(traffic->flow.owed_bps, mul_div(bps, BACKLOG_PS * USUAL_FRAMES_PER_S, SECOND));
    traffic->flow.offer_bps = bps == RATE_MAX ? bps : bps + mul_div(kept_bps, MILLION, phase_ppm);
    for (uint32_t i = 0; i < traffic->leg_count; i++) {
        traffic->legs[i].share_bps = RATE_MAX;
    }
}

static void solve_phase(const struct fabric *fabric, const struct phases *phases, uint32_t phase)
{
    const uint32_t ppm = phases->ppm[phase];
    for (struct lane_link *link = fabric->links; link; link = link->next) {
        link->ports[DOWNSTREAM]->egress.rates.main_link_bps = 0;
        link->ports[UPSTREAM]->egress.rates.main_link_bps = 0;
    }
    clear_bulk_rates(fabric);
    add_loads(fabric, phases, phase);
    for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        make_offer(traffic, ppm);
    }
    share_bulk(fabric);
    for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        const uint64_t sent_bps = mul_div(demand_bps(traffic, NULL), ppm, MILLION);
        traffic->flow.mean_bps += sent_bps;
        if (traffic->settings.rate_bps != RATE_MAX) {
            const uint64_t made_bps = mul_div(wire_bps_of(traffic->settings.rate_bps), ppm, MILLION);
            traffic->flow.owed_bps = subtract(traffic->flow.owed_bps + made_bps, sent_bps);
        }
    }
}

static void start_from_time_sync(struct egress *egress, bool is_flow)
{
    egress->rates = (struct egress_rates){0};
    if (is_flow && egress->time_sync_interval_ps) {
        egress->rates.bps[OWNER_TIME_SYNC] =
            SECOND * 8 * (HEADER_BYTES + FOLLOW_UP_BYTES) / egress->time_sync_interval_ps;
    }
}

static void start_afresh(const struct fabric *fabric, bool is_flow)
{
    for (struct lane_link *link = fabric->links; link; link = link->next) {
        start_from_time_sync(&link->ports[DOWNSTREAM]->egress, is_flow);
        start_from_time_sync(&link->ports[UPSTREAM]->egress, is_flow);
    }
    for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        traffic->flow.is_on = is_flow && traffic_is_running(traffic) && traffic_has_route(traffic);
        traffic->flow.owed_bps = traffic->flow.mean_bps = 0;
    }
    for (const struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        for (uint32_t i = 0; i < traffic->leg_count && traffic->flow.is_on; i++) {
            traffic->legs[i].sender->rival = rival_of(traffic->legs[i].sender);
        }
    }
}

void flow_model_solve(struct fabric *fabric)
{
    const bool is_flow = fabric->fidelity == FIDELITY_FLOW;
    const uint64_t now_ps = fabric->scheduler->now_ps;
    const struct phases phases = find_phases(fabric);
    start_afresh(fabric, is_flow);
    for (uint32_t phase = 0; phase < phases.count && is_flow; phase++) {
        solve_phase(fabric, &phases, phase);
    }
    clear_bulk_rates(fabric);
    for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        add_bulk_rate(traffic, traffic->flow.mean_bps);
        meter_set_rate(&traffic->delivered, now_ps,
                       traffic->flow.mean_bps * BULK_PAYLOAD_BYTES / BULK_WIRE_BYTES);
    }
    for (struct lane_link *link = fabric->links; link; link = link->next) {
        for (size_t i = 0; i < (size_t)DIRECTION_COUNT * OWNER_COUNT; i++) {
            struct egress *egress = &link->ports[i / OWNER_COUNT]->egress;
            meter_set_rate(&egress->meters[i % OWNER_COUNT], now_ps, egress->rates.bps[i % OWNER_COUNT]);
        }
    }
}
