/*
 * What a Connection Manager is free to decide. The mechanisms are the same under every policy.
 *
 * To add one, put NAME.c in policies/ and define `const struct policy policy_NAME` in it. The build lists the
 * folder, so `connection_manager.policy` then accepts NAME.
 */
#pragma once

#include "manager/domain.h"
#include "wire/dp_link.h"

enum { USB3_WEIGHT = 2, PCIE_WEIGHT = 1, LEAST_PCIE_BUFFERS = 6 };

/* What is set aside on one link, in one direction. */
struct bulk_charge {
    uint32_t usb3_mbps;
    uint32_t pcie_mbps;
};

struct policy {
    const char *name;

    /* For `usb3_mbps` allocated at the top of the link's branch. Not asked about a branch without USB3. */
    struct bulk_charge (*charge_for_usb3)(const struct known_router *link, uint32_t usb3_mbps);
    /* The most that USB3 may be allocated, as far as this link goes, when DP leaves `spare_mbps` of it. */
    uint32_t (*usb3_within)(const struct known_router *link, uint32_t spare_mbps);
    /* The ingress buffers of one hop. False if the adapter has too few for such a path. */
    bool (*choose_buffers)(enum path_kind kind, const struct known_adapter *in, uint32_t *buffers);

    /* USB3. */
    uint32_t usb3_floor_mbps;   /* what it keeps when it gives way */
    bool usb3_always_gives_way; /* before each new DP tunnel, rather than only when that would not fit */
    /* Setting up DP tunnels. */
    enum link_preference reduced_link;
    bool writes_paths_backwards;
    bool charges_one_direction; /* a tunnel that goes up and then down, in the same direction on every link */
    bool waits_for_sink;     /* no other tunnel is set up until a new one has read its DPRX's capabilities */
    bool retries_when_freed; /* a refused tunnel is tried again after any saving, not only after a plug event
                              */
    bool needs_group;        /* every tunnel has a Group_ID, even one that is alone */
    /* DP BW Allocation Mode. */
    bool limits_to_link;           /* no tunnel gets more than its fastest link can carry */
    bool grants_part;              /* a failed request gets all that there is, rather than what it had */
    bool spends_reservation_first; /* rather than only when there is no other bandwidth */
};

/* NULL past the last. */
const struct policy *policy_at(uint32_t index);

/* The DP streams that a lane adapter has buffers for, when `other_buffers` are kept back (Guide 5.1.4 step
 * 4). */
uint32_t buffers_dp_streams(const struct known_adapter *lane, uint32_t other_buffers);

/* What is left for PCIe beside those streams and USB3 (steps 5 to 7). */
uint32_t buffers_left_for_pcie(const struct known_adapter *lane, uint32_t dp_streams);
