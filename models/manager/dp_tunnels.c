#include "manager/procedures.h"

/* A DPRX is polled closely at first. One that stays silent is then looked at now and again. */
#define CLOSE_POLLING_PS (25 * MS)
#define POLL_PAUSE_PS (500 * US)
#define LONG_POLL_PAUSE_PS (50 * MS)

void allow_retries(struct manager *manager)
{
    for (uint32_t i = 0; i < manager->tunnel_count; i++) {
        manager->tunnels[i].may_retry = true;
    }
}

static void free_paths(struct dp_tunnel *tunnel)
{
    for (enum dp_path path = DP_PATH_MAIN; path < DP_PATH_COUNT; path++) {
        path_free(&tunnel->paths[path]);
    }
}

static enum shortage claim_paths(const struct manager *manager, struct dp_tunnel *tunnel)
{
    enum shortage shortage = SHORT_OF_NOTHING;
    for (enum dp_path path = DP_PATH_MAIN; path < DP_PATH_COUNT && !shortage; path++) {
        const bool is_back = path == DP_PATH_AUX_BACK;
        path_walk(&tunnel->paths[path], path == DP_PATH_MAIN ? PATH_DP_MAIN : PATH_DP_AUX,
                  is_back ? tunnel->out : tunnel->in, is_back ? tunnel->in : tunnel->out);
        shortage = path_claim(&tunnel->paths[path], manager->settings.policy);
    }
    return shortage;
}

/* What its group has reserved is there for a new member too, if the policy spends that first. */
static uint32_t take_offer(const struct manager *manager, struct dp_tunnel *tunnel)
{
    const uint32_t reserved_mbps =
        manager->settings.policy->spends_reservation_first ? manager->groups[tunnel->group].reserved_mbps : 0;
    tunnel->has_offer = true;
    tunnel->offer = ledger_of_tightest(manager, tunnel, USB3_AS_ALLOCATED);
    tunnel->offer.reserved_mbps -= reserved_mbps;
    tunnel->offer.available_mbps += (int32_t)reserved_mbps;
    return ledger_available_mbps(&tunnel->offer);
}

/* Guide 5.4.3.2 and 6.1.4.1. */
static enum shortage exchange_capabilities(struct manager *manager, struct dp_tunnel *tunnel)
{
    const struct policy *policy = manager->settings.policy;
    CHANGE(manager, tunnel->out, {DP_STATUS_CTRL_UF, 1}, {DP_STATUS_CTRL_CMHS, 1});
    poll_field(manager, tunnel->out, DP_STATUS_CTRL_CMHS, 0);
    const uint32_t in_cap = read_field(manager, tunnel->in, DP_LOCAL_CAP);
    uint32_t out_cap = read_field(manager, tunnel->out, DP_LOCAL_CAP);
    tunnel->full_link = dp_link_common(dp_cap_link(in_cap), dp_cap_link(out_cap));
    if (policy->usb3_always_gives_way || take_offer(manager, tunnel) < dp_payload_mbps(tunnel->full_link)) {
        usb3_give_way(manager, tunnel);
    }
    const uint32_t offered_mbps = take_offer(manager, tunnel);
    tunnel->allowed_link = tunnel->full_link;
    if (dp_payload_mbps(dp_cap_link(out_cap)) > offered_mbps) {
        if (dp_payload_mbps(tunnel->full_link) > offered_mbps) {
            tunnel->allowed_link = dp_best_link_within(tunnel->full_link, offered_mbps, policy->reduced_link);
        }
        out_cap = dp_cap_with_link(out_cap, tunnel->allowed_link);
    }
    if (tunnel->allowed_link.lanes == 0) {
        return SHORT_OF_BANDWIDTH;
    }
    CHANGE(manager, tunnel->out, {DP_REMOTE_CAP, in_cap});
    CHANGE(manager, tunnel->in, {DP_REMOTE_CAP, out_cap});
    tunnel->charged_mbps = tunnel->common_mbps = dp_payload_mbps(tunnel->allowed_link);
    spend_reservation(manager, tunnel, policy->spends_reservation_first ? tunnel->charged_mbps : 0);
    if (manager->settings.offers_allocation && field_get(in_cap, DP_CAP_BW_ALLOCATION)) {
        offer_allocation_mode(manager, tunnel);
    }
    return SHORT_OF_NOTHING;
}

static void release(struct manager *manager, struct dp_tunnel *tunnel)
{
    free_paths(tunnel);
    leave_group(manager, tunnel);
    tunnel->charged_mbps = 0;
    operate(manager, tunnel->in->router, DEALLOCATE_DP_RESOURCE, tunnel->in->number);
}

static void enable_adapter(struct manager *manager, const struct known_adapter *adapter, bool is_on)
{
    CHANGE(manager, adapter, {ADP_DP_CS_0_AE, is_on}, {ADP_DP_CS_0_VE, is_on});
}

static enum shortage gather(struct manager *manager, struct dp_tunnel *tunnel)
{
    if (!operate(manager, tunnel->in->router, ALLOCATE_DP_RESOURCE, tunnel->in->number)) {
        return SHORT_OF_DP_RESOURCES;
    }
    if (!join_group(manager, tunnel)) {
        return SHORT_OF_GROUPS;
    }
    const enum shortage shortage = claim_paths(manager, tunnel);
    return shortage ? shortage : exchange_capabilities(manager, tunnel);
}

void set_up_dp_tunnel(struct manager *manager, struct dp_tunnel *tunnel)
{
    const enum shortage refused_for = tunnel->state == TUNNEL_REFUSED ? tunnel->shortage : SHORT_OF_NOTHING;
    const struct dp_pair pair = tunnel->pair;
    *tunnel = (struct dp_tunnel){
        .pair = pair,
        .state = tunnel->state,
        .shortage = refused_for,
        .in = &domain_find(&manager->domain, pair.in_route)->adapters[pair.in_adapter],
        .out = &domain_find(&manager->domain, pair.out_route)->adapters[pair.out_adapter],
        .has_offer = tunnel->has_offer && refused_for,
        .offer = tunnel->offer,
        .notified_ps = NEVER,
    };
    tunnel->out->was_unplugged = false;
    tunnel->shortage = gather(manager, tunnel);
    tunnel->state = tunnel->shortage ? TUNNEL_REFUSED : TUNNEL_AWAITS_SINK;
    if (tunnel->shortage) {
        tunnel->has_offer = tunnel->shortage == SHORT_OF_BANDWIDTH;
        release(manager, tunnel);
        if (tunnel->shortage != refused_for) {
            announce(manager, (struct decision){.kind = DP_REFUSED,
                                                .tunnel = tunnel,
                                                .shortage = tunnel->shortage,
                                                .ledger = tunnel->has_offer ? &tunnel->offer : NULL});
        }
        rebalance(manager, false);
        return;
    }
    announce(manager, (struct decision){.kind = DP_SET_UP, .tunnel = tunnel, .ledger = &tunnel->offer});
    for (enum dp_path path = DP_PATH_MAIN; path < DP_PATH_COUNT; path++) {
        open_path(manager, &tunnel->paths[path]);
    }
    enable_adapter(manager, tunnel->in, true);
    enable_adapter(manager, tunnel->out, true);
    tunnel->set_up_ps = tunnel->next_poll_ps = manager_now(manager);
}

/* Guide 5.4.3.4: a DPRX that can do less than the adapters frees the difference. */
void poll_sink(struct manager *manager, struct dp_tunnel *tunnel)
{
    const uint32_t common_cap = read_field(manager, tunnel->in, DP_COMMON_CAP);
    const uint64_t now_ps = manager_now(manager);
    if (!field_get(common_cap, DP_CAP_DPRX_READ_DONE)) {
        const bool is_late = now_ps > tunnel->set_up_ps + CLOSE_POLLING_PS;
        tunnel->next_poll_ps = now_ps + (is_late ? LONG_POLL_PAUSE_PS : POLL_PAUSE_PS);
        return;
    }
    const uint32_t before_mbps = tunnel->charged_mbps;
    tunnel->state = TUNNEL_UP;
    tunnel->charged_mbps = tunnel->common_mbps =
        min_u32(before_mbps, dp_payload_mbps(dp_cap_link(common_cap)));
    announce(manager, (struct decision){.kind = DP_SINK_READ, .tunnel = tunnel, .before_mbps = before_mbps});
    rebalance(manager, tunnel->charged_mbps < before_mbps);
}

/* Guide 5.4.3.5 and 6.1.4.2. */
void tear_down_dp_tunnel(struct manager *manager, struct dp_tunnel *tunnel)
{
    const uint32_t before_mbps = tunnel->charged_mbps;
    enable_adapter(manager, tunnel->out, false);
    enable_adapter(manager, tunnel->in, false);
    for (enum dp_path path = DP_PATH_MAIN; path < DP_PATH_COUNT; path++) {
        close_path(manager, &tunnel->paths[path]);
    }
    release(manager, tunnel);
    *tunnel = (struct dp_tunnel){.pair = tunnel->pair, .notified_ps = NEVER};
    announce(manager, (struct decision){.kind = DP_TORN_DOWN, .tunnel = tunnel, .before_mbps = before_mbps});
    allow_retries(manager);
    rebalance(manager, true);
}
