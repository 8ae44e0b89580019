/*
 * 128b/132b, a 32-bit symbol at a time (CTS 10.5.3). A time slot is four of them.
 *
 * An LLCP is a marker slot and three of data. The simulator keeps that data as the six words that are
 * tunneled, so here they come first and zeros follow.
 */
#include "reference/reference.h"

enum { LLCP = 8, CONTROL_AND_DATA = 9, DATA = 10 };
enum { TYPE_SF = 4, TYPE_VCPF = 7, FRAME_SLOTS = 4 + 1024 * 64, FULL_BYTES = 252 };

static void add_llcp(symbol_list *list, const uint8_t *six_words)
{
    add_symbols(list, SYMBOL_LLCP_MARKER, 4);
    add_bytes(list, SYMBOL_DATA, six_words, 6, 4);
    add_symbols(list, SYMBOL_DATA, 6);
}

static void add_control_slot(symbol_list *list, uint8_t type)
{
    if (type == TYPE_SF || type == TYPE_VCPF) {
        add_symbols(list, type == TYPE_SF ? SYMBOL_STUFFING : SYMBOL_VCPF, 4);
    } else {
        add_bytes(list, SYMBOL_CONTROL, (const uint8_t[]){type, type, type, type}, 4, 1);
    }
}

static void expand(symbol_list *link, const struct run *run, uint32_t lanes)
{
    (void)lanes;
    add_symbols(link, SYMBOL_STUFFING, 4 * run->cycle - link->count);
    if (run->kind == RUN_LLCP) {
        EXPECT_EQ(run->cycle % FRAME_SLOTS, 0);
        add_llcp(link, run->data);
    } else if (run->kind == RUN_MTP_HEADER) {
        EXPECT_EQ(run->cycle % FRAME_SLOTS % 64, 4);
    } else if (run->kind == RUN_VC_DATA) {
        add_bytes(link, SYMBOL_DATA, run->data, 4 * run->cycles, 4);
    } else {
        for (uint32_t slot = 0; slot < run->cycles; slot++) {
            add_control_slot(link, run->kind == RUN_VC_FILL ? TYPE_VCPF : run->data[0]);
        }
    }
}

/* The DP IN. */

static bool has_control(const struct uhbr_in *uhbr)
{
    return uhbr->tu_count > 1 || (uhbr->tu_count == 1 && !uhbr->tus[0].is_data);
}

static uint32_t packet_bytes_of(const struct uhbr_in *uhbr)
{
    return uhbr->data_bytes + (has_control(uhbr) ? 4 * uhbr->tu_count : 0);
}

static void send(struct reference_in *in)
{
    struct uhbr_in *uhbr = &in->uhbr;
    const uint8_t *data = uhbr->data;
    for (const struct uhbr_tu *tu = uhbr->tus; tu < uhbr->tus + uhbr->tu_count; tu++) {
        if (has_control(uhbr)) {
            write_bytes(in->open.payload + in->open.bytes, 4,
                        in_bits(tu->count, 15, 8) | in_bits(tu->is_data, 7, 7) | in_bits(tu->type, 3, 0));
            in->open.bytes += 4;
        }
        for (uint32_t i = 0; tu->is_data && i < 4 * tu->count; i++) {
            in->open.payload[in->open.bytes++] = *data++;
        }
    }
    if (uhbr->tu_count > 0) {
        close_packet(in, has_control(uhbr) ? CONTROL_AND_DATA : DATA);
    }
    uhbr->tu_count = uhbr->data_bytes = uhbr->packet_slots = 0;
}

/* Counts a word of data, or a slot of control. If it does not fit, the packet goes without it. */
static void add_to_tu(struct reference_in *in, bool is_data, uint32_t type)
{
    struct uhbr_in *uhbr = &in->uhbr;
    const struct uhbr_tu *last = uhbr->tu_count ? &uhbr->tus[uhbr->tu_count - 1] : NULL;
    if (!last || last->is_data != is_data || last->type != type) {
        if (last && uhbr->data_bytes + 4 * (uhbr->tu_count + 1) + (is_data ? 4 : 0) > FULL_BYTES) {
            send(in);
        }
        uhbr->tus[uhbr->tu_count++] = (struct uhbr_tu){is_data, type, 0};
    }
    uhbr->tus[uhbr->tu_count - 1].count++;
}

/* A slot whose data is split counts in both packets (10.5.3.3.1#6). */
static void take_allocated(struct reference_in *in, enum symbol_kind kind)
{
    struct uhbr_in *uhbr = &in->uhbr;
    for (uint32_t word = 0; kind == SYMBOL_DATA && word < 4; word++) {
        if (packet_bytes_of(uhbr) == FULL_BYTES) {
            send(in);
        }
        add_to_tu(in, true, 0);
        memcpy(uhbr->data + uhbr->data_bytes, uhbr->slot + 4 * word, 4);
        uhbr->data_bytes += 4;
    }
    if (kind != SYMBOL_DATA) {
        add_to_tu(in, false,
                  kind == SYMBOL_CONTROL ? uhbr->slot[0]
                  : kind == SYMBOL_VCPF  ? TYPE_VCPF
                                         : TYPE_SF);
    }
    if (++uhbr->packet_slots == 2 * uhbr->allocated_slots || packet_bytes_of(uhbr) == FULL_BYTES) {
        send(in);
    }
}

static void send_llcp(struct reference_in *in)
{
    struct uhbr_in *uhbr = &in->uhbr;
    if (uhbr->gap == 0 || read_bytes(uhbr->llcp, 4) & 1) {
        uhbr->allocated_slots = snooped_slots(in);
    }
    write_bytes(in->open.payload, 4, in_bits(uhbr->gap, 24, 8) | in_bits(uhbr->allocated_slots, 7, 0));
    memcpy(in->open.payload + 4, uhbr->llcp, 24);
    in->open.bytes = 28;
    close_packet(in, LLCP);
}

static void take(struct reference_in *in, struct symbol symbol)
{
    struct uhbr_in *uhbr = &in->uhbr;
    memcpy(uhbr->slot + 4 * uhbr->words, symbol.lanes, 4);
    uhbr->words = (uhbr->words + 1) % 4;
    if (uhbr->words != 0) {
        return;
    }
    if (symbol.kind == SYMBOL_LLCP_MARKER) {
        send(in);
        uhbr->gap = uhbr->position;
        uhbr->position = 0;
    } else if (uhbr->position < 4) {
        memcpy(uhbr->llcp + 16 * (uhbr->position - 1), uhbr->slot, 16);
        if (uhbr->position == 3) {
            send_llcp(in);
        }
    } else if ((uhbr->position - 4) % 64 < uhbr->allocated_slots) {
        take_allocated(in, symbol.kind);
    }
    uhbr->position++;
}

/* The DP OUT. It begins a slot only when it has all of it. */

static bool has_tu(struct reference_out *out)
{
    struct uhbr_tu *tu = &out->uhbr.tu;
    if (tu->count == 0 && fifo_has_bytes(out) && bits_of(out->head->header, 31, 28) == DATA) {
        *tu = (struct uhbr_tu){true, 0, out->head->bytes / 4};
    } else if (tu->count == 0 && out->head && bits_of(out->head->header, 31, 28) == CONTROL_AND_DATA) {
        const uint32_t header = read_bytes(read_fifo(out, 4), 4);
        *tu = (struct uhbr_tu){bits_of(header, 7, 7), bits_of(header, 3, 0), bits_of(header, 15, 8)};
    }
    return tu->count > 0;
}

static void read_allocated(struct reference_out *out)
{
    struct uhbr_tu *tu = &out->uhbr.tu;
    while (out->construct.count < 4 && has_tu(out)) {
        if (tu->is_data) {
            add_bytes(&out->construct, SYMBOL_DATA, read_fifo(out, 4), 1, 4);
        } else {
            add_control_slot(&out->construct, (uint8_t)tu->type);
        }
        tu->count--;
    }
}

/* What has not come in time goes out as a symbol that no stream has. */
static void read_slot(struct reference_out *out)
{
    struct uhbr_out *uhbr = &out->uhbr;
    if (uhbr->position == 0 && fifo_has_bytes(out) && bits_of(out->head->header, 31, 28) == LLCP) {
        uhbr->allocated_slots = bits_of(read_bytes(read_fifo(out, 4), 4), 7, 0);
        add_llcp(&out->construct, read_fifo(out, 24));
        uhbr->position += 3;
    } else if ((uhbr->position - 4) % 64 < uhbr->allocated_slots) {
        read_allocated(out);
    } else {
        add_symbols(&out->construct, SYMBOL_STUFFING, 4);
    }
    while (out->construct.count == 0 || out->construct.count % 4) {
        add_symbols(&out->construct, SYMBOL_FE, 1);
    }
    uhbr->position = (uhbr->position + 1) % FRAME_SLOTS;
}

static struct symbol drive(struct reference_out *out)
{
    if (out->construct.count == 0) {
        read_slot(out);
    }
    return out->construct.items[out->driven++];
}

const struct coding UHBR_CODING = {true, expand, take, drive};
