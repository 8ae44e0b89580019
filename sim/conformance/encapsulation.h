/*
 * TD 10.103 judges each Main-Link packet as it passes, since there are too many to keep. The fields are
 * spelt out from the CTS in these files, apart from the packers' own definitions.
 */
#pragma once

#include "conformance/bench.h"

struct inspection {
    struct inspector inspector;
    uint32_t lanes;
    /* The first thing that was wrong. */
    const char *step, *flaw;
    uint64_t packets;
    uint64_t by_pdf[16];
    uint32_t previous_pdf; /* Clock Sync aside */
    /* 8b/10b SST. */
    bool has_ended_line;
    bool needs_nss;
    /* 8b/10b MST. */
    uint32_t act_tus; /* of the sequence, so far */
    bool has_act;
    uint32_t next_slot;          /* after the latest Sub-MTP TU */
    uint32_t slots, short_bytes; /* of the latest packet, which the next one's first slot completes */
    /* 128b/132b. */
    uint32_t allocated_slots;
    bool has_allocated;
    bool needs_llcp;
    uint64_t frame_symbols; /* described since the latest LLCP */
};

static inline void judge(struct inspection *inspection, bool is_right, const char *step, const char *flaw)
{
    if (!is_right && !inspection->flaw) {
        inspection->step = step;
        inspection->flaw = flaw;
    }
}

/* Every packet but Clock Sync and, on 8b/10b links, FEC_DECODE. */
void inspect_sst(struct inspection *inspection, const struct packet *packet);
void inspect_mst(struct inspection *inspection, const struct packet *packet);
void inspect_128b132b(struct inspection *inspection, const struct packet *packet);
