/*
 * Who has been promised what on a link (Guide 6.1.1). It is worked out afresh whenever it is wanted, from
 * what the manager has charged each tunnel, so there is no running total to go wrong.
 */
#pragma once

#include "manager/policy.h"

struct manager;
struct dp_tunnel;

/* One link in one direction. */
struct ledger {
    uint64_t route; /* of the router below the link */
    enum direction direction;
    uint32_t raw_mbps;
    uint32_t guard_mbps;
    struct bulk_charge bulk;
    uint32_t dp_mbps[MAX_TUNNELS];
    uint32_t reserved_mbps; /* for groups */
    uint32_t withheld_mbps; /* from the asker, to keep DP under a threshold at which the link cannot switch */
    int32_t available_mbps;
};

enum usb3_basis {
    USB3_AS_ALLOCATED,
    USB3_GIVEN_WAY, /* as if it kept only what it was last seen to consume */
    USB3_LEFT_OUT,
};

/*
 * `asker` may be NULL. Otherwise it is left out, and a link that could go asymmetric in its favour counts as
 * having done so.
 */
struct ledger ledger_of_link(const struct manager *manager, struct crossing crossing, enum usb3_basis basis,
                             const struct dp_tunnel *asker);

/* As it would be in that shape. */
struct ledger ledger_in_shape(const struct manager *manager, struct crossing crossing, enum usb3_basis basis,
                              const struct dp_tunnel *asker, enum link_shape shape);

/* Whether the link is symmetric, may give this direction a third lane, and the other can spare it. */
bool link_can_widen(const struct manager *manager, struct crossing crossing);

/* The link that a hop of the Main-Link leaves by, in the direction that the policy charges. */
struct crossing charged_crossing(const struct manager *manager, const struct planned_path *path,
                                 uint32_t hop);

/* Of the links that the tunnel crosses, the one with the least available to it. */
struct ledger ledger_of_tightest(const struct manager *manager, const struct dp_tunnel *tunnel,
                                 enum usb3_basis basis);

/* The same, with what the tunnel's own group has reserved counted as available: all that it could hold. */
struct ledger ledger_within_reach(const struct manager *manager, const struct dp_tunnel *tunnel,
                                  enum usb3_basis basis);

/* Tunnels and groups together. */
uint32_t ledger_dp_mbps(const struct ledger *ledger);

static inline uint32_t ledger_available_mbps(const struct ledger *ledger)
{
    return ledger->available_mbps > 0 ? (uint32_t)ledger->available_mbps : 0;
}

/* What USB3 keeps when it gives way. */
uint32_t usb3_kept_mbps(const struct policy *policy, const struct usb3_budget *budget,
                        enum direction direction);
