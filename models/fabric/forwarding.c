#include "fabric/forwarding.h"

#include "fabric/lane_link.h"
#include "fabric/router.h"

static inline void delay(struct path *path, struct packet *packet)
{
    const uint64_t earliest_ps = packet->ready_ps + path->delay_ps;
    path->last_ready_ps =
        max_u64(path->last_ready_ps, earliest_ps + random_below(&path->random, path->jitter_ps + 1));
    packet->ready_ps = path->last_ready_ps;
    packet->header ^= path->header_change;
    /* The limit matters only if a manager has routed a path in a circle. */
    const uint32_t router = min_u32(packet->stamps.routers, MAX_ROUTE_LINKS);
    packet->stamps.routers = router + 1;
    packet->stamps.delays[router] =
        (struct router_delays){.ps[DELAY_FORWARDING_JITTER] = (uint32_t)(packet->ready_ps - earliest_ps)};
}

static inline struct path *path_for(struct adapter *adapter, const struct packet *packet)
{
    const uint32_t hop_id = field_get(packet->header, HEADER_HOP_ID);
    if (UNLIKELY(hop_id > adapter->max_hop_id || !adapter->paths[hop_id].to)) {
        adapter_set(adapter, ADP_CS_7_INVALID_HOP_ID_ERRORS,
                    adapter_get(adapter, ADP_CS_7_INVALID_HOP_ID_ERRORS) + 1);
        return NULL;
    }
    return &adapter->paths[hop_id];
}

/* With the link down nothing drains a path, so what no credit holds back has to be thrown away. */
static inline bool is_dead_end(const struct path *path)
{
    return path->egress && !path->egress->peer && !path_is_flow_controlled(path);
}

void forward_from_adapter(struct adapter *adapter, struct packet *packet)
{
    struct path *path = path_for(adapter, packet);
    if (UNLIKELY(!path || !path->egress || is_dead_end(path))) {
        packet_return(&adapter->fabric->pool, packet);
        return;
    }
    packet->stamps.created_ps = packet->ready_ps;
    delay(path, packet);
    egress_enqueue(path->egress, path, packet);
}

/* Packets handed ahead to a DP OUT are let go of only when their buffers are wanted. */
static inline bool claim_nfc_buffer(struct port *port)
{
    struct nfc_buffers *nfc = &port->nfc;
    if (UNLIKELY(nfc->used >= nfc->limit)) {
        const uint64_t now_ps = timer_now(&port->egress.timer);
        while (nfc->oldest != nfc->newest && nfc->handed_over_ps[nfc->oldest % MAX_NFC_BUFFERS] <= now_ps) {
            nfc->oldest++;
            nfc->used--;
        }
        if (nfc->used >= nfc->limit) {
            return false;
        }
    }
    nfc->used++;
    return true;
}

static inline void hand_over_ahead(struct port *port, struct path *path, struct packet *packet)
{
    port->nfc.handed_over_ps[port->nfc.newest++ % MAX_NFC_BUFFERS] = packet->ready_ps;
    if (path->to->ops->receive_ahead) {
        path->to->ops->receive_ahead(path->to, packet);
    }
    packet_return(&path->from->fabric->pool, packet);
}

static void forward_untunneled(struct port *port, struct packet *packet)
{
    struct adapter *adapter = &port->lanes[0].adapter;
    if (field_get(packet->header, HEADER_HOP_ID) == HOP_ID_CONTROL) {
        router_accept_control(adapter->router, packet);
    } else if (field_get(packet->header, HEADER_HOP_ID) == HOP_ID_CREDIT) {
        delay_line_push(&adapter->inbox, packet);
    } else {
        packet_return(&adapter->fabric->pool,
                      packet); /* time sync costs wire time, but keeps no clock here */
    }
}

static bool header_is_usable(struct port *port, struct packet *packet)
{
    struct adapter *adapter = &port->lanes[0].adapter;
    if (count_check(&port->header_errors, check_hec(&packet->header))) {
        return true;
    }
    adapter_set(adapter, ADP_CS_6_HEC_ERRORS, adapter_get(adapter, ADP_CS_6_HEC_ERRORS) + 1);
    return false;
}

void forward_from_link(struct port *port, struct packet *packet)
{
    struct adapter *adapter = &port->lanes[0].adapter;
    if (UNLIKELY(!header_is_usable(port, packet))) {
        packet_return(&adapter->fabric->pool, packet);
        return;
    }
    if (UNLIKELY(field_get(packet->header, HEADER_HOP_ID) < HOP_ID_FIRST_TUNNEL)) {
        forward_untunneled(port, packet);
        return;
    }
    struct path *path = path_for(adapter, packet);
    if (UNLIKELY(!path || is_dead_end(path))) {
        packet_return(&adapter->fabric->pool, packet);
        return;
    }
    if (!path_is_flow_controlled(path) && UNLIKELY(!claim_nfc_buffer(port))) {
        port->peer->egress.overflows++;
        packet_return(&adapter->fabric->pool, packet);
        return;
    }
    delay(path, packet);
    if (path->egress) {
        egress_enqueue(path->egress, path, packet);
    } else if (path_is_flow_controlled(path)) {
        delay_line_push(&path->to->inbox, packet);
    } else {
        hand_over_ahead(port, path, packet);
    }
}

void path_release_buffer(struct path *path)
{
    struct port *port = path->from->port;
    if (!port) {
        return;
    }
    if (path->grants_credits) {
        credits_release(&port->egress, path->hop_id);
    }
    if (path->grants_shared) {
        credits_release(&port->egress, SHARED_BUFFER);
    }
    if (!path_is_flow_controlled(path)) {
        port->nfc.used--;
    }
}

void path_discard_from(struct path *path, uint64_t from_ps)
{
    struct packet_queue all = path->queue;
    path->queue = (struct packet_queue){0};
    path->last_ready_ps = min_u64(path->last_ready_ps, from_ps);
    while (all.count > 0) {
        struct packet *packet = queue_pop(&all);
        if (packet->ready_ps < from_ps) {
            queue_push(&path->queue, packet);
        } else {
            path_release_buffer(path);
            packet_return(&path->from->fabric->pool, packet);
        }
    }
    if (path->egress) {
        egress_review(path->egress, path);
    }
}
