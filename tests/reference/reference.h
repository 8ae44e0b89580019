/*
 * A deliberately naive DP IN and DP OUT that take one link symbol per clock and never look ahead. They are
 * written from the CTS, with its bit positions, and use none of the simulator's packing, fields or checksums.
 *
 *   reference.c  what every coding shares: the clock, FEC and the DP OUT's FIFO
 *   sst.c        8b/10b SST
 *   mst.c        8b/10b MST
 *   uhbr.c       128b/132b
 *
 * Another coding is another struct coding, with its state in the two unions.
 */
#pragma once

#include "reference/bits.h"
#include "reference/recording.h"

enum symbol_kind {
    SYMBOL_STUFFING, /* a dummy symbol; in MST, SF or an unallocated slot */
    SYMBOL_DATA,
    SYMBOL_SR,
    /* SST. */
    SYMBOL_BS,
    SYMBOL_BF,
    SYMBOL_BE,
    SYMBOL_FS,
    SYMBOL_FE,
    SYMBOL_SS,
    SYMBOL_SE,
    SYMBOL_EOC,
    /* MST. */
    SYMBOL_CONTROL, /* each lane holds an index */
    SYMBOL_VCPF,
    /* 128b/132b, which has those two as well. */
    SYMBOL_LLCP_MARKER,
    /* FEC's own. */
    SYMBOL_FEC_ENABLE,
    SYMBOL_FEC_PARITY,
    SYMBOL_FEC_MARKER,
};

/* One cycle of an 8b/10b Main-Link. With 128b/132b it is one lane's 32 bits, so a cycle has one for each
 * lane. */
struct symbol {
    uint8_t kind;
    uint8_t lanes[4];
};
typedef LIST_OF(struct symbol) symbol_list;

struct sst_in {
    enum {
        IN_BLANKING,
        IN_LINE,
        IN_BS_SEQUENCE,
        IN_VB_ID,
        IN_AFTER_SS,
        IN_MSA,
        IN_SECONDARY,
        IN_ENDED
    } state;
    uint32_t pdf;
    uint32_t fill;
    uint32_t position; /* in the transfer unit, or in the BS sequence */
    uint32_t packet_tus;
    /* What is being gathered: a TU Set, a Secondary TU, the bytes after BS, or an MSA. */
    uint32_t flags;
    uint32_t eoc_cycles; /* up to and with the EOC; 0 without one */
    uint32_t fill_before;
    uint32_t bytes;
    uint8_t data[MAX_PAYLOAD_BYTES];
};

struct mst_in {
    uint32_t slot;
    uint32_t allocated_slots;
    uint32_t recent_headers; /* a byte each */
    uint32_t packet_mtps;
    bool follows_vcpf;
    bool has_tu;
    uint32_t tu_offset, tu_slot, tu_type, tu_data_count;
};

struct uhbr_in {
    uint32_t position; /* slots since the LLCP began */
    uint32_t allocated_slots;
    uint32_t words; /* of the slot that is arriving */
    uint8_t slot[16];
    uint8_t llcp[3 * 16];
    uint32_t gap;
    /* The open packet, which is laid out only when it closes. */
    uint32_t packet_slots;
    uint32_t tu_count;
    struct uhbr_tu {
        bool is_data;
        uint32_t type, count;
    } tus[63];
    uint32_t data_bytes;
    uint8_t data[252];
};

struct reference_in {
    const struct recording *recording; /* for the AUX channel alone */
    uint32_t lanes;
    uint64_t cycle;
    uint64_t sr_cycle; /* the last cycle of the latest SR */
    struct recorded_packet open;
    packet_list packets;
    union {
        struct sst_in sst;
        struct mst_in mst;
        struct uhbr_in uhbr;
    };
};

struct sst_out {
    bool has_begun, is_in_line, is_in_sdp;
    uint32_t fill, fill_driven;
    enum symbol_kind last_fill;
};

struct mst_out {
    uint32_t slot;
    enum symbol_kind filler;
};

struct uhbr_out {
    uint32_t position;
    uint32_t allocated_slots;
    struct uhbr_tu tu; /* what is left of it */
};

struct reference_out {
    struct buffer *buffer;
    uint32_t lanes;
    const struct recorded_packet *head; /* of the FIFO; NULL while it is empty */
    uint32_t offset;                    /* how much of that has been read */
    symbol_list construct;              /* read from the FIFO, and going out */
    size_t driven;
    union {
        struct sst_out sst;
        struct mst_out mst;
        struct uhbr_out uhbr;
    };
};

struct coding {
    bool is_uhbr;
    /* Appends the stuffing before a run, then the run. */
    void (*expand)(symbol_list *link, const struct run *run, uint32_t lanes);
    /* The DP IN takes a symbol. It is not shown FEC's. */
    void (*take)(struct reference_in *in, struct symbol symbol);
    /* The DP OUT drives one. */
    struct symbol (*drive)(struct reference_out *out);
};

extern const struct coding SST_CODING, MST_CODING, UHBR_CODING;

/* The symbols of each cycle of the link clock, FEC's included. */
symbol_list reference_expand(const struct coding *coding, const struct recorded_link *link);

packet_list reference_pack(const struct coding *coding, const struct recording *recording,
                           const symbol_list *link);

struct rebuilt {
    symbol_list link; /* from the first SR */
    uint32_t peak_bytes;
};

/* From the recorded packets and their arrival cycles alone. */
struct rebuilt reference_rebuild(const struct coding *coding, const struct recording *recording,
                                 uint64_t accumulation_cycles, size_t symbols);

/* For the codings. */
void add_symbols(symbol_list *list, enum symbol_kind kind, uint64_t count);
void add_bytes(symbol_list *list, enum symbol_kind kind, const uint8_t *bytes, uint32_t cycles,
               uint32_t lanes);
void close_packet(struct reference_in *in, uint32_t pdf);

/* The slots that the DPTX has allocated over AUX so far. */
uint32_t snooped_slots(const struct reference_in *in);

/* Lets go of the head of the FIFO if all of it has been read. False if nothing is left to read. */
bool fifo_has_bytes(struct reference_out *out);

/* Reads from the head of the FIFO. */
const uint8_t *read_fifo(struct reference_out *out, uint32_t bytes);
