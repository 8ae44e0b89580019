/*
 * Rebuilds runs from Main-Link packets, from their bytes alone (CTS 10.5.1 to 10.5.3). Cycles count from the
 * first SR or LLCP. A header that cannot be corrected loses the rest of its packet, and with it those cycles.
 */
#pragma once

#include "fabric/packet.h"
#include "wire/main_path.h"
#include "wire/uhbr.h"

/* At worst, each slot that a 128b/132b packet describes is an MTP of its own. */
enum { MAX_PACKET_RUNS = 2 * UHBR_MAX_PACKET_SLOTS + 8 };

struct unpacker {
    uint32_t lanes;
    bool is_first; /* its Fill Count is ignored */
    uint64_t end_cycle;
    uint64_t sr_end_cycle;
    bool is_in_sdp;
    uint64_t header_cycle;
    bool is_in_fill; /* VCPF from `end_cycle` until a TU says otherwise */
    /* 128b/132b. */
    uint64_t llcp_cycle;
    uint32_t allocated_slots;
    uint32_t split_bytes;
    uint8_t split[UHBR_SLOT_BYTES];
    uint8_t joined[UHBR_SLOT_BYTES + MAX_PAYLOAD_BYTES + RUN_SLACK_BYTES];

    struct error_counts *errors;
    /* The latest packet. Data stays where it is, in the packet. */
    uint64_t first_cycle, last_cycle; /* of its first and last constructs; NEVER if it had none */
    uint32_t count;
    struct run runs[MAX_PACKET_RUNS];
};

bool packet_begins_with_sr(const struct packet *packet);

void sst_unpack(struct unpacker *unpacker, const struct packet *packet);
void mst_unpack(struct unpacker *unpacker, const struct packet *packet);
void uhbr_unpack(struct unpacker *unpacker, const struct packet *packet);

static inline void unpacker_add(struct unpacker *unpacker, struct run run)
{
    unpacker->runs[unpacker->count++] = run;
    unpacker->end_cycle = run.cycle + run.cycles;
}
