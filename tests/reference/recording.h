/*
 * An analyser's recording of a scenario's first tunnel: both Main-Links, and the packets between them.
 *
 * It starts with the first stream that is simulated in cycle fidelity, and holds copies of everything.
 */
#pragma once

#include "support/simulate.h"

/* A list that grows. A zeroed one is empty. */
#define LIST_OF(type)       \
    struct {                \
        type *items;        \
        size_t count, room; \
    }
#define APPEND(list, ...)                                                                      \
    ((list).items = with_room((list).items, (list).count, &(list).room, sizeof *(list).items), \
     (list).items[(list).count++] = (__VA_ARGS__))
void *with_room(void *items, size_t count, size_t *room, size_t item_bytes);

struct recorded_run {
    struct run run; /* without its data */
    size_t first_byte;
};

struct recorded_link {
    struct burst_tap tap;
    const struct dp_cable *cable;
    uint32_t lanes;
    bool is_uhbr;
    uint64_t origin_cycle;
    bool has_slipped; /* the origin has moved since */
    LIST_OF(struct recorded_run) runs;
    LIST_OF(uint8_t) bytes;
};

struct recorded_packet {
    uint64_t cycle; /* of the DPTX's link clock, from the stream's start, at which the DP IN made it */
    uint32_t header;
    uint32_t bytes;
    uint8_t payload[MAX_PAYLOAD_BYTES];
};
typedef LIST_OF(struct recorded_packet) packet_list;

/* A write to DPCD 001C0h-001C2h. */
struct payload_write {
    uint64_t time_ps;
    uint8_t id, slots;
};

struct recording {
    const struct system_tunnel *tunnel;
    struct clock source_clock;
    struct recorded_link source, sink;
    packet_list packets;              /* on the first link, without Clock Sync */
    LIST_OF(uint64_t) arrival_cycles; /* of those packets, on the DP OUT's clock */
    LIST_OF(struct payload_write) payload_writes;
    struct link_tap link_tap;
    struct playout_tap playout_tap;
    struct sideband_tap sideband_tap;
};

/* Runs a simulation from power-on to the moment that its recording starts. */
void recording_start(struct recording *recording, struct dptsim *sim);
void recording_release(struct recording *recording);
