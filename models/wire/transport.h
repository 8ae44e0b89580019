/*
 * The USB4 transport layer: the packet header, link management packets, and what a link's lanes can carry.
 */
#pragma once

#include "wire/checksum.h"
#include "wire/field.h"

enum { HEADER_BYTES = 4, MAX_PAYLOAD_BYTES = 256 };

FIELD(HEADER_PDF, 31, 28);
FIELD(HEADER_SUPP_ID, 27, 27);
FIELD(HEADER_HOP_ID, 22, 16);
FIELD(HEADER_LENGTH, 15, 8); /* 0 stands for 256 */

enum {
    HOP_ID_CONTROL = 0,
    HOP_ID_CREDIT = 1,
    HOP_ID_TIME_SYNC = 3,
    HOP_ID_FIRST_TUNNEL = 8,
    /* At protocol adapters: */
    HOP_ID_AUX = 8,
    HOP_ID_MAIN_LINK = 9,
    HOP_ID_BULK = 8,
    HOP_ID_COUNT = 128,
};

enum { PDF_CREDIT_GRANT = 1, PDF_FOLLOW_UP = 1, FOLLOW_UP_BYTES = 60 };

/* A Credit Grant packet is one of these words, with ECC, for each path or for the shared buffer. */
FIELD(CREDIT_RECORD_SHARED, 31, 31);
FIELD(CREDIT_RECORD_HOP_ID, 22, 16);
FIELD(CREDIT_RECORD_ALLOCATED, 15, 8); /* a running count that wraps */

static inline uint32_t transport_header(uint32_t pdf, uint32_t hop_id, uint32_t payload_bytes)
{
    return with_hec(field_of(HEADER_PDF, pdf) | field_of(HEADER_HOP_ID, hop_id) |
                    field_of(HEADER_LENGTH, payload_bytes));
}

static inline uint32_t header_payload_bytes(uint32_t header)
{
    return ((field_get(header, HEADER_LENGTH) - 1) & 0xff) + 1;
}

/* The header, the payload and the padding to a whole word. */
static inline uint32_t header_wire_bytes(uint32_t header)
{
    return HEADER_BYTES + round_up_to_word(header_payload_bytes(header));
}

enum usb4_generation { GEN_2 = 2, GEN_3 = 3 };

struct usb4_link {
    enum usb4_generation generation;
    uint32_t lanes;
};

/* Before line coding. This is what a Connection Manager counts. */
static inline uint32_t usb4_raw_mbps(struct usb4_link link)
{
    return link.lanes * (link.generation == GEN_2 ? 10000 : 20000);
}

/* 64b/66b and 128b/132b both send 33 bits for 32, and RS-FEC adds nothing to that. */
static inline uint64_t usb4_capacity_bps(struct usb4_link link)
{
    return usb4_raw_mbps(link) * UINT64_C(1000000) * 32 / 33;
}

/* The time of one 32-bit word: a whole number of picoseconds at every speed. */
static inline uint32_t usb4_word_ps(struct usb4_link link)
{
    return 33 * 1000000 / usb4_raw_mbps(link);
}
