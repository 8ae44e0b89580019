/*
 * Between the Connection Manager's own files. All of these run in its task and take simulated time.
 *
 * A router can vanish at any moment. Its registers then read as zero and polls end at once, so a procedure
 * simply runs to its end, and whatever it built is taken down with the router.
 */
#pragma once

#include "manager/manager.h"

static inline uint64_t manager_now(const struct manager *manager)
{
    return task_now(&manager->task);
}

static inline void announce(const struct manager *manager, struct decision decision)
{
    decision_probe_emit(&manager->probe, &decision);
}

/* access.c. A router's own registers are reached through its adapter 0. */
bool read_words(struct manager *manager, const struct known_adapter *adapter, enum config_space space,
                uint32_t offset, uint32_t *words, uint32_t count);
void write_words(struct manager *manager, const struct known_adapter *adapter, enum config_space space,
                 uint32_t offset, const uint32_t *words, uint32_t count);
uint32_t read_word_of(struct manager *manager, const struct known_adapter *adapter, struct reg reg);

static inline uint32_t read_field(struct manager *manager, const struct known_adapter *adapter,
                                  struct reg reg)
{
    return field_get(read_word_of(manager, adapter, reg), reg.bits);
}

/* Reads, changes and writes back one word. */
struct change {
    struct reg reg;
    uint32_t value;
};
void change_fields(struct manager *manager, const struct known_adapter *adapter, const struct change *changes,
                   size_t count);
#define CHANGE(manager, adapter, ...)                                         \
    change_fields((manager), (adapter), (const struct change[]){__VA_ARGS__}, \
                  COUNT_OF(((const struct change[]){__VA_ARGS__})))

/* False if the field has not taken the value in time. */
bool poll_field(struct manager *manager, const struct known_adapter *adapter, struct reg reg, uint32_t value);

/* False if the router refuses the operation or does not know it. */
bool operate(struct manager *manager, struct known_router *router, enum router_operation operation,
             uint32_t metadata);

/* enumeration.c. `above` is NULL for the host. */
void enumerate_router(struct manager *manager, struct known_adapter *above);
void mark_gone(struct manager *manager, struct known_router *router); /* from anywhere; it takes no time */
void remove_router(struct manager *manager, struct known_router *router);

/* time_sync.c */
void start_time_sync(struct manager *manager, struct known_router *router);
void change_time_sync(struct manager *manager, enum tmu_mode mode);

/* paths.c. The path has been claimed; closing frees it. */
void open_path(struct manager *manager, const struct planned_path *path);
void close_path(struct manager *manager, struct planned_path *path);
void size_shared_buffer(struct manager *manager, const struct known_router *router);

/* bulk_tunnels.c */
void find_bulk_tunnels(struct known_router *router);
void set_up_bulk_tunnels(struct manager *manager, struct known_router *router);
void tear_down_bulk_tunnels(struct manager *manager, struct known_router *router);
void usb3_look(struct manager *manager, const struct dp_tunnel *tunnel); /* at what is consumed on its way */
void usb3_give_way(struct manager *manager, const struct dp_tunnel *tunnel); /* on its way */
void usb3_take_back(struct manager *manager);

/* dp_tunnels.c */
void set_up_dp_tunnel(struct manager *manager, struct dp_tunnel *tunnel);
void poll_sink(struct manager *manager, struct dp_tunnel *tunnel);
void tear_down_dp_tunnel(struct manager *manager, struct dp_tunnel *tunnel);
void allow_retries(struct manager *manager);

/* asymmetry.c. Each is about the links between the tunnel's ends. */
enum widening { WHERE_NEEDED, BY_THRESHOLD };
bool some_link_can_widen(const struct manager *manager, const struct dp_tunnel *tunnel);
void widen_links(struct manager *manager, const struct dp_tunnel *tunnel, enum widening widening);
void narrow_links(struct manager *manager, const struct dp_tunnel *tunnel);

/* allocation.c */
bool join_group(struct manager *manager, struct dp_tunnel *tunnel);
void leave_group(struct manager *manager, struct dp_tunnel *tunnel);
void offer_allocation_mode(struct manager *manager, struct dp_tunnel *tunnel, struct dp_link fastest);
void serve_notification(struct manager *manager, struct dp_tunnel *tunnel);
void expire_reservation(struct manager *manager, uint32_t group);
void spend_reservation(struct manager *manager, const struct dp_tunnel *tunnel, uint32_t mbps);
/* After any change: USB3 takes what it may, and every DP IN is told its group and its estimate. */
void rebalance(struct manager *manager, bool has_freed);
