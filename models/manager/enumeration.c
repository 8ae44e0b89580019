#include "manager/procedures.h"

enum { ROUTER_HEADER_WORDS = 5, ADAPTER_HEADER_WORDS = 6, LONGEST_CAPABILITY_LIST = 16 };

static void find_capabilities(struct manager *manager, const struct known_adapter *adapter,
                              enum config_space space, uint32_t next, uint8_t offsets[CAPABILITY_ID_COUNT])
{
    for (int i = 0; next != 0 && i < LONGEST_CAPABILITY_LIST; i++) {
        uint32_t header = 0;
        read_words(manager, adapter, space, next, &header, 1);
        const uint32_t id = field_get(header, CAPABILITY_ID);
        if (id > CAPABILITY_NONE && id < CAPABILITY_ID_COUNT) {
            offsets[id] = (uint8_t)next;
        }
        next = field_get(header, CAPABILITY_NEXT);
    }
}

/* Guide 3.2.2. */
static void read_adapter(struct manager *manager, struct known_adapter *adapter)
{
    uint32_t words[ADAPTER_HEADER_WORDS];
    read_words(manager, adapter, SPACE_ADAPTER, 0, words, ADAPTER_HEADER_WORDS);
    adapter->type = (enum adapter_type)reg_get(words, ADP_CS_2_TYPE);
    adapter->max_hop_id = min_u32(reg_get(words, ADP_CS_5_MAX_INPUT_HOP_ID), HOP_ID_COUNT - 1);
    adapter->is_port = adapter->type == ADAPTER_LANE && !adapter[-1].is_port;
    if (adapter->type == ADAPTER_DP_OUT && reg_get(words, ADP_CS_4_PLUGGED)) {
        adapter->is_plugged = true;
        adapter->plugged_ps = manager->walk_ps;
    }
    find_capabilities(manager, adapter, SPACE_ADAPTER, reg_get(words, ADP_CS_1_NEXT_CAPABILITY),
                      adapter->capabilities);
}

static void read_buffer_preferences(struct manager *manager, struct known_router *router)
{
    const struct known_adapter *own = &router->adapters[0];
    uint32_t words[BUFFER_PREFERENCE_END];
    router->has_preferences = operate(manager, router, BUFFER_ALLOCATION_REQUEST, 0);
    const uint32_t count = min_u32(read_field(manager, own, ROUTER_CS_25_METADATA), COUNT_OF(words));
    if (!router->has_preferences || count == 0) {
        return;
    }
    read_words(manager, own, SPACE_ROUTER, ROUTER_CS_9_DATA.word, words, count);
    for (uint32_t i = 0; i < count; i++) {
        if (field_get(words[i], PREFERENCE_INDEX) < BUFFER_PREFERENCE_END) {
            router->preferred[field_get(words[i], PREFERENCE_INDEX)] = field_get(words[i], PREFERENCE_VALUE);
        }
    }
}

/* Guide 3.2.1. */
static bool identify(struct manager *manager, struct known_router *router)
{
    const struct known_adapter *own = &router->adapters[0];
    uint32_t words[ROUTER_HEADER_WORDS];
    if (!read_words(manager, own, SPACE_ROUTER, 0, words, ROUTER_HEADER_WORDS)) {
        return false;
    }
    router->upstream = &router->adapters[reg_get(words, ROUTER_CS_1_UPSTREAM_ADAPTER)];
    if (reg_get(words, ROUTER_CS_3_VALID)) {
        /* It was plugged in again during an earlier enumeration. This makes it repeat its plug events. */
        CHANGE(manager, own, {ROUTER_CS_3_VALID, 0});
    }
    reg_set(words, ROUTER_CS_1_DEPTH, route_depth(router->route));
    reg_set(words, ROUTER_CS_2_TOPOLOGY_ID_LOW, (uint32_t)router->route);
    reg_set(words, ROUTER_CS_3_TOPOLOGY_ID_HIGH, (uint32_t)(router->route >> 32));
    reg_set(words, ROUTER_CS_3_VALID, 1);
    reg_set(words, ROUTER_CS_4_CM_VERSION,
            reg_get(words, ROUTER_CS_4_USB4_VERSION) >= USB4_VERSION_2 ? CM_VERSION_2 : CM_VERSION_1);
    write_words(manager, own, SPACE_ROUTER, 1, words + 1, ROUTER_HEADER_WORDS - 1);
    if (!poll_field(manager, own, ROUTER_CS_6_ROUTER_READY, 1)) {
        return false;
    }
    find_capabilities(manager, own, SPACE_ROUTER, reg_get(words, ROUTER_CS_1_NEXT_CAPABILITY),
                      router->capabilities);
    for (uint32_t number = 1; number <= reg_get(words, ROUTER_CS_1_MAX_ADAPTER); number++) {
        read_adapter(manager, &router->adapters[number]);
    }
    read_buffer_preferences(manager, router);
    return true;
}

static void count_buffers(struct manager *manager, struct known_adapter *port)
{
    uint32_t control_path[2];
    port->total_buffers = read_field(manager, port, ADP_CS_4_TOTAL_BUFFERS);
    read_words(manager, port, SPACE_PATH, 2 * HOP_ID_CONTROL, control_path, 2);
    port->control_buffers = reg_get(control_path, PATH_CS_0_CREDITS);
}

/* Guide 7.1. A second lane must be bonded or disabled before any path is set up. */
static void bond_lanes(struct manager *manager, struct known_adapter *const ports[2])
{
    const bool has_lane_1 = read_field(manager, ports[0] + 1, LANE_ADP_CS_1_ADAPTER_STATE) == LANE_CL0;
    for (size_t i = 0; i < 4 && has_lane_1; i++) {
        CHANGE(manager, ports[i / 2] + i % 2, {LANE_ADP_CS_1_TARGET_WIDTH, TARGET_WIDTH_BONDED});
    }
    if (has_lane_1) {
        CHANGE(manager, ports[0], {LANE_ADP_CS_1_LANE_BONDING, 1});
    }
    if (!has_lane_1 || !poll_field(manager, ports[1], LANE_ADP_CS_1_NEGOTIATED_WIDTH, 2)) {
        CHANGE(manager, ports[0] + 1, {LANE_ADP_CS_1_LANE_DISABLE, 1});
    }
}

static struct usb4_link read_link(struct manager *manager, const struct known_adapter *port)
{
    const uint32_t status = read_word_of(manager, port, LANE_ADP_CS_1_CURRENT_SPEED);
    enum usb4_generation generation = GEN_4;
    while (generation > GEN_2 &&
           lane_speed_of(generation) != field_get(status, LANE_ADP_CS_1_CURRENT_SPEED.bits)) {
        generation--;
    }
    return (struct usb4_link){generation, min_u32(2, field_get(status, LANE_ADP_CS_1_NEGOTIATED_WIDTH.bits))};
}

static bool configure_link(struct manager *manager, struct known_router *router)
{
    struct known_adapter *const ports[] = {router->above, router->upstream};
    if (!router->upstream->is_port || router->upstream->number == MAX_ADAPTER) {
        return false;
    }
    if (read_link(manager, router->upstream).lanes < 2) {
        bond_lanes(manager, ports);
    }
    const struct usb4_link link = read_link(manager, router->upstream);
    router->can_be_asymmetric = link.generation == GEN_4 && link.lanes == 2;
    for (size_t i = 0; i < COUNT_OF(ports); i++) {
        router->can_be_asymmetric = router->can_be_asymmetric &&
                                    read_field(manager, ports[i], LANE_ADP_CS_0_ASYMMETRIC_SUPPORT) &&
                                    read_field(manager, ports[i], PORT_CS_18_CABLE_ASYMMETRIC);
        count_buffers(manager, ports[i]);
        CHANGE(manager, ports[i], {PORT_CS_19_CONFIGURED, 1});
    }
    router->link = link;
    return link.lanes > 0;
}

/* Guide 3.2.3. */
static bool enable_tunneling(struct manager *manager, struct known_router *router)
{
    find_bulk_tunnels(router);
    CHANGE(manager, &router->adapters[0],
           {ROUTER_CS_5_USB3_TUNNELING_ON, router->bulk[BULK_USB3].state == BULK_WANTED},
           {ROUTER_CS_5_PCIE_TUNNELING_ON, router->bulk[BULK_PCIE].state == BULK_WANTED},
           {ROUTER_CS_5_CONFIGURATION_VALID, 1});
    return poll_field(manager, &router->adapters[0], ROUTER_CS_6_CONFIGURATION_READY, 1);
}

void enumerate_router(struct manager *manager, struct known_adapter *above)
{
    struct known_router *router = domain_add(&manager->domain, above);
    if (!router) {
        return;
    }
    if (!above) {
        identify(manager, router);
        manager->settled_ps = NEVER; /* until the first link has time sync */
        return;
    }
    manager->walk_ps = manager_now(manager) < manager->settled_ps ? manager->walk_ps : above->plugged_ps;
    CHANGE(manager, above, {ADP_CS_4_LOCK, 0});
    if (!identify(manager, router) || !configure_link(manager, router) ||
        !enable_tunneling(manager, router)) {
        router->link.lanes = 0;
        mark_gone(manager, router);
        return;
    }
    start_time_sync(manager, router);
    announce(manager, (struct decision){.kind = ROUTER_ADDED, .router = router});
}

void mark_gone(struct manager *manager, struct known_router *router)
{
    router->is_gone = true;
    control_give_up_on(&manager->channel, router->route);
    for (uint32_t number = 1; number <= MAX_ADAPTER; number++) {
        if (router->adapters[number].below) {
            mark_gone(manager, router->adapters[number].below);
        }
    }
}

/* Guide 3.4.1. An enumeration that was cut short may have written these after the port had reset itself. */
static void restore_port(struct manager *manager, const struct known_adapter *port)
{
    CHANGE(manager, port, {TMU_ADP_CS_3_UNIDIRECTIONAL, 0});
    CHANGE(manager, port, {PORT_CS_19_CONFIGURED, 0});
    CHANGE(manager, port, {ADP_CS_5_LINK_CREDITS, 0});
    CHANGE(manager, port + 1, {LANE_ADP_CS_1_LANE_DISABLE, 0});
}

/* The DP tunnels through it have been taken down already. */
void remove_router(struct manager *manager, struct known_router *router)
{
    for (uint32_t number = 1; number <= MAX_ADAPTER; number++) {
        if (router->adapters[number].below) {
            remove_router(manager, router->adapters[number].below);
        }
    }
    tear_down_bulk_tunnels(manager, router);
    restore_port(manager, router->above);
    router->above->below = NULL;
    router->is_present = false;
    if (router->link.lanes > 0) {
        announce(manager, (struct decision){.kind = ROUTER_REMOVED, .router = router});
    }
}
