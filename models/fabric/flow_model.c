#include "fabric/flow_model.h"

#include "fabric/bulk_adapter.h"
#include "fabric/lane_link.h"
#include "fabric/router.h"

/* Shares settle in a few rounds: each round carries a bottleneck's news one link further. */
enum { ROUNDS = 40 };

void steady_load_init(struct steady_load *load, struct adapter *adapter, enum owner owner)
{
    *load = (struct steady_load){.adapter = adapter, .owner = owner, .next = adapter->fabric->loads};
    adapter->fabric->loads = load;
}

void steady_load_set(struct steady_load *load, uint64_t wire_bps)
{
    load->wire_bps = wire_bps;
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
    uint64_t used_bps = egress->rates.bps[OWNER_CREDITS] + egress->rates.bps[OWNER_TIME_SYNC];
    return subtract(usb4_capacity_bps(egress->peer->link->current), used_bps + egress->rates.main_link_bps);
}

/* A Main-Link that does not fit loses packets, so that counts as an overflow. */
static void add_load(const struct steady_load *load)
{
    const struct path *path = &load->adapter->paths[HOP_ID_MAIN_LINK];
    uint64_t bps = load->wire_bps;
    for (uint32_t hops = 0; hops < MAX_ROUTE_LINKS && path->egress && path->egress->peer; hops++) {
        struct egress *egress = path->egress;
        if (bps > spare_bps(egress)) {
            bps = spare_bps(egress);
            egress->overflows++;
        }
        egress->rates.bps[load->owner] += bps;
        egress->rates.main_link_bps += bps;
        path = next_hop(path);
    }
}

/* What traffic would send across `except` if that link let it: its offer, held back by its other links. */
static uint64_t demand_bps(const struct traffic *traffic, const struct traffic_leg *except)
{
    uint64_t bps = traffic->is_flowing ? wire_bps_of(traffic->settings.rate_bps) : 0;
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
    const uint64_t round_trip_ps = egress->word_ps * (BULK_WIRE_BYTES / 4 + 2) + 2 * egress->propagation_ps +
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

/* The other protocol's adapter on the same link, if its tunnel is up. */
static const struct bulk_adapter *rival_of(const struct bulk_adapter *bulk)
{
    const struct router *router = bulk->adapter.router;
    for (const struct traffic *traffic = router->fabric->traffic; traffic; traffic = traffic->next) {
        for (uint32_t i = 0; i < traffic->leg_count && traffic->is_flowing; i++) {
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
    const struct bulk_adapter *rival = rival_of(bulk);
    uint64_t bps = spare_bps(path->egress);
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

/* A grant of one record for each batch of packets, on the way back. */
static uint64_t grant_bps(const struct path *path, uint64_t wire_bps)
{
    const uint64_t packets_per_s = wire_bps / 8 / BULK_WIRE_BYTES;
    const uint64_t most_per_grant = credits_per_grant(buffers_behind(path));
    const uint64_t per_grant = min_u64(most_per_grant, 1 + packets_per_s * GRANT_PATIENCE_PS / SECOND);
    return packets_per_s / per_grant * 8 * (HEADER_BYTES + 4);
}

static void total_bulk_rates(struct fabric *fabric)
{
    for (struct lane_link *link = fabric->links; link; link = link->next) {
        for (enum direction direction = DOWNSTREAM; direction < DIRECTION_COUNT; direction++) {
            uint64_t *bps = link->ports[direction]->egress.rates.bps;
            bps[OWNER_USB3] = bps[OWNER_PCIE] = bps[OWNER_CREDITS] = 0;
        }
    }
    for (const struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        for (uint32_t i = 0; i < traffic->leg_count && traffic->is_flowing; i++) {
            const struct bulk_adapter *sender = traffic->legs[i].sender;
            const struct path *path = bulk_path(sender);
            uint64_t *bps = &path->egress->rates.bps[owner_of(sender)];
            uint64_t *credit_bps = &path->egress->peer->egress.rates.bps[OWNER_CREDITS];
            *credit_bps -= grant_bps(path, *bps);
            *bps += demand_bps(traffic, NULL);
            *credit_bps += grant_bps(path, *bps);
        }
    }
}

static void share_bulk(struct fabric *fabric)
{
    bool has_changed = true;
    for (uint32_t round = 0; round < ROUNDS && has_changed; round++) {
        has_changed = false;
        for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
            for (uint32_t i = 0; i < traffic->leg_count && traffic->is_flowing; i++) {
                const uint64_t share_bps = leg_share_bps(&traffic->legs[i]);
                has_changed = has_changed || share_bps != traffic->legs[i].share_bps;
                traffic->legs[i].share_bps = share_bps;
            }
        }
        total_bulk_rates(fabric);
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

void flow_model_solve(struct fabric *fabric)
{
    const bool is_flow = fabric->fidelity == FIDELITY_FLOW;
    const uint64_t now_ps = fabric->scheduler->now_ps;
    for (struct lane_link *link = fabric->links; link; link = link->next) {
        start_from_time_sync(&link->ports[DOWNSTREAM]->egress, is_flow);
        start_from_time_sync(&link->ports[UPSTREAM]->egress, is_flow);
    }
    for (const struct steady_load *load = fabric->loads; load && is_flow; load = load->next) {
        add_load(load);
    }
    for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        traffic->is_flowing = is_flow && traffic_is_running(traffic) && traffic_has_route(traffic);
        for (uint32_t i = 0; i < traffic->leg_count; i++) {
            traffic->legs[i].share_bps = RATE_MAX;
        }
    }
    share_bulk(fabric);
    for (struct traffic *traffic = fabric->traffic; traffic; traffic = traffic->next) {
        meter_set_rate(&traffic->delivered, now_ps,
                       demand_bps(traffic, NULL) * BULK_PAYLOAD_BYTES / BULK_WIRE_BYTES);
    }
    for (struct lane_link *link = fabric->links; link; link = link->next) {
        for (size_t i = 0; i < (size_t)DIRECTION_COUNT * OWNER_COUNT; i++) {
            struct egress *egress = &link->ports[i / OWNER_COUNT]->egress;
            meter_set_rate(&egress->meters[i % OWNER_COUNT], now_ps, egress->rates.bps[i % OWNER_COUNT]);
        }
    }
}
