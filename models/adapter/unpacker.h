/*
 * Rebuilds runs from Main-Link packets, from their bytes alone (CTS 10.5.1, 10.5.2.4). Cycles count from the
 * first SR. A header that cannot be corrected loses the rest of its packet, and with it those cycles.
 */
#pragma once

#include "fabric/packet.h"
#include "wire/main_path.h"
#include "wire/mst.h"

enum { MAX_PACKET_RUNS = 2 * MAX_PAYLOAD_BYTES / SUB_MTP_HEADER_BYTES + 2 };

struct unpacker {
    uint32_t lanes;
    bool is_first; /* its Fill Count is ignored */
    uint64_t end_cycle;
    uint64_t sr_end_cycle;
    bool is_in_sdp;
    uint64_t header_cycle;
    bool is_in_fill; /* VCPF from `end_cycle` until a TU says otherwise */
    struct error_counts *errors;
    /* The latest packet. Data stays where it is, in the packet. */
    uint64_t first_cycle, last_cycle; /* of its first and last constructs; NEVER if it had none */
    uint32_t count;
    struct run runs[MAX_PACKET_RUNS];
};

bool packet_begins_with_sr(const struct packet *packet);

void sst_unpack(struct unpacker *unpacker, const struct packet *packet);
void mst_unpack(struct unpacker *unpacker, const struct packet *packet);
