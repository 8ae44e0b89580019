#include "manager/manager.h"

static struct crossing charged_crossing(const struct manager *manager, const struct dp_tunnel *tunnel,
                                        uint32_t hop)
{
    struct crossing crossing = path_crossing(&tunnel->paths[DP_PATH_MAIN], hop);
    if (manager->settings.policy->charges_one_direction) {
        crossing.direction =
            route_depth(tunnel->pair.in_route) < route_depth(tunnel->pair.out_route) ? DOWNSTREAM : UPSTREAM;
    }
    return crossing;
}

static bool is_charged_on(const struct manager *manager, const struct dp_tunnel *tunnel,
                          struct crossing crossing)
{
    for (uint32_t hop = 0; hop + 1 < tunnel->paths[DP_PATH_MAIN].hop_count; hop++) {
        const struct crossing own = charged_crossing(manager, tunnel, hop);
        if (own.link == crossing.link && own.direction == crossing.direction) {
            return true;
        }
    }
    return false;
}

uint32_t usb3_kept_mbps(const struct policy *policy, const struct usb3_budget *budget,
                        enum direction direction)
{
    return max_u32(budget->consumed_mbps[direction], policy->usb3_floor_mbps);
}

static struct bulk_charge charge_for_bulk(const struct policy *policy, struct crossing crossing,
                                          enum usb3_basis basis)
{
    const struct known_router *branch = router_branch(crossing.link);
    if (basis == USB3_LEFT_OUT || branch->bulk[BULK_USB3].state != BULK_UP) {
        return (struct bulk_charge){0};
    }
    return policy->charge_for_usb3(crossing.link,
                                   basis == USB3_AS_ALLOCATED
                                       ? branch->usb3.allocated_mbps[crossing.direction]
                                       : usb3_kept_mbps(policy, &branch->usb3, crossing.direction));
}

struct ledger ledger_of_link(const struct manager *manager, struct crossing crossing, enum usb3_basis basis,
                             const struct dp_tunnel *asker)
{
    const uint32_t raw_mbps = usb4_raw_mbps(crossing.link->link);
    struct ledger ledger = {
        .route = crossing.link->route,
        .direction = crossing.direction,
        .raw_mbps = raw_mbps,
        .guard_mbps = (uint32_t)mul_div_up(raw_mbps, manager->settings.guard_band_ppm, 1000000),
        .bulk = charge_for_bulk(manager->settings.policy, crossing, basis),
    };
    uint32_t promised_mbps = ledger.guard_mbps + ledger.bulk.usb3_mbps + ledger.bulk.pcie_mbps;
    uint32_t groups = 0;
    for (uint32_t i = 0; i < manager->tunnel_count; i++) {
        const struct dp_tunnel *tunnel = &manager->tunnels[i];
        if (is_charged_on(manager, tunnel, crossing)) {
            ledger.dp_mbps[i] = tunnel == asker ? 0 : tunnel->charged_mbps;
            promised_mbps += ledger.dp_mbps[i];
            groups |= 1U << tunnel->group;
        }
    }
    FOR_EACH_BIT (group, groups) {
        ledger.reserved_mbps += manager->groups[group].reserved_mbps;
    }
    ledger.available_mbps = (int32_t)raw_mbps - (int32_t)(promised_mbps + ledger.reserved_mbps);
    return ledger;
}

struct ledger ledger_of_tightest(const struct manager *manager, const struct dp_tunnel *tunnel,
                                 enum usb3_basis basis)
{
    struct ledger tightest = {.available_mbps = INT32_MAX};
    for (uint32_t hop = 0; hop + 1 < tunnel->paths[DP_PATH_MAIN].hop_count; hop++) {
        const struct ledger ledger =
            ledger_of_link(manager, charged_crossing(manager, tunnel, hop), basis, tunnel);
        tightest = ledger.available_mbps < tightest.available_mbps ? ledger : tightest;
    }
    return tightest;
}
