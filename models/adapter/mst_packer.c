/*
 * Packs MTPs into Sub-MTP TUs, and those into MST packets (CTS 10.5.2).
 *
 * A TU takes up to four control symbols, then all the data that follows without a gap, even into the next
 * stream's slots. VCPF, SF and Unallocated TUs carry no data, and SF is left out unless it ends a VCPF. A
 * packet closes at the end of the TU that brings it to 230 bytes, when it is full at 252, or at the end of
 * its 17th MTP.
 */
#include "adapter/packer.h"

/* The open packet and its open TU. mst_pack keeps this as a local, so that it stays in registers. */
struct cursor {
    struct packer *packer;
    uint8_t *payload; /* NULL unless a packet is open */
    uint32_t bytes;
    uint32_t tu_offset, tu_header;
    uint64_t end_cycle; /* just past the last slot packed */
};

static ALWAYS_INLINE uint32_t open_type(const struct cursor *at)
{
    return field_get(at->tu_header, SUB_MTP_TYPE);
}

static ALWAYS_INLINE void finish_tu(const struct cursor *at)
{
    const uint32_t header = with_ecc(at->tu_header & 0xffff00);
    uint8_t *to = at->payload + at->tu_offset;
    to[0] = (uint8_t)(header >> 16);
    to[1] = (uint8_t)(header >> 8);
    to[2] = (uint8_t)header;
}

static ALWAYS_INLINE void close_at(struct cursor *at, uint64_t cycle)
{
    at->packer->open.bytes = at->bytes;
    packer_close(at->packer, PDF_MST, cycle);
    at->payload = NULL;
}

/* The new TU's header stands for the slots from `cycle` up to `end_cycle`. */
static ALWAYS_INLINE void begin_tu(struct cursor *at, uint32_t type, uint64_t cycle, uint64_t end_cycle,
                                   bool is_header)
{
    struct packer *packer = at->packer;
    if (at->payload) {
        finish_tu(at);
        if (is_header && UNLIKELY(packer->open.parts == MST_MAX_MTPS)) {
            close_at(at, at->bytes >= MST_MIN_PAYLOAD ? min_u64(cycle, at->end_cycle + 1) : cycle);
        } else if (at->bytes >= MST_MIN_PAYLOAD) {
            close_at(at, at->end_cycle + 1);
        }
    }
    if (!at->payload) {
        packer_open(packer, cycle);
        packer->open.parts = !is_header;
        at->payload = packer->open.packet->payload;
        at->bytes = 0;
    }
    packer->open.parts += is_header;
    packer->open.last_cycle = cycle;
    at->tu_offset = at->bytes;
    at->tu_header =
        field_of(SUB_MTP_SLOT, (uint32_t)(cycle - packer->mst.header_cycle)) | field_of(SUB_MTP_TYPE, type);
    at->bytes += SUB_MTP_HEADER_BYTES;
    at->end_cycle = end_cycle;
}

static ALWAYS_INLINE void add_parameters(struct cursor *at, const uint8_t *symbols, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        at->payload[at->bytes++] = symbols[i];
    }
}

static ALWAYS_INLINE void mark_stuffing_before(struct cursor *at, uint64_t cycle)
{
    if (UNLIKELY(at->end_cycle < cycle) && open_type(at) == SUB_MTP_VCPF) {
        begin_tu(at, SUB_MTP_SF, at->end_cycle, at->end_cycle + 1, false);
    }
}

/* Stuffing and unallocated slots have no runs, so their TUs are made when something later comes. */
static ALWAYS_INLINE void catch_up_to(struct cursor *at, uint64_t cycle)
{
    const uint64_t unallocated_cycle = at->packer->mst.header_cycle + 1 + at->packer->mst.allocated_slots;
    if (at->payload) {
        mark_stuffing_before(at, min_u64(unallocated_cycle, cycle));
        if (unallocated_cycle < cycle && at->end_cycle <= unallocated_cycle) {
            begin_tu(at, SUB_MTP_UNALLOCATED, unallocated_cycle, unallocated_cycle + 1, false);
        }
    }
}

/* A packet that was complete before the sequence began must not wait behind it. */
static ALWAYS_INLINE void pack_fec_enable(struct cursor *at, const struct run *run)
{
    if (at->payload && at->bytes >= MST_MIN_PAYLOAD && at->end_cycle + 1 < run->cycle) {
        finish_tu(at);
        close_at(at, at->end_cycle + 1);
    }
    packer_send_fec_enable(at->packer, run->cycle);
}

static ALWAYS_INLINE void pack_header(struct cursor *at, const struct run *run)
{
    struct mst_packing *mst = &at->packer->mst;
    if (UNLIKELY(act_is_complete(&mst->act_headers_seen, run))) {
        mst->allocated_slots = payload_table_slots(&mst->snooped_table);
    }
    uint32_t type = run->flags & RUN_IS_CONTROL ? SUB_MTP_ONE_CONTROL : SUB_MTP_DATA;
    if (UNLIKELY(run->flags & RUN_IS_SR)) {
        type = SUB_MTP_SR;
        at->packer->sr_end_cycle = run->cycle + 1;
    }
    mst->header_cycle = run->cycle;
    begin_tu(at, type, run->cycle, run->cycle + 1, true);
    add_parameters(at, run->data, type == SUB_MTP_ONE_CONTROL);
}

static ALWAYS_INLINE void pack_data(struct cursor *at, const struct run *run, uint32_t lane_shift)
{
    const uint8_t *data = run->data;
    uint64_t cycle = run->cycle;
    bool joins =
        cycle == at->end_cycle && open_type(at) != SUB_MTP_VCPF && open_type(at) != SUB_MTP_SF && at->payload;
    for (uint32_t left = run->cycles;; joins = false) {
        if (!joins) {
            begin_tu(at, SUB_MTP_DATA, cycle, cycle, false);
        }
        const uint32_t cycles = min_u32(left, (MST_MAX_PAYLOAD - at->bytes) >> lane_shift);
        copy_with_slack(at->payload + at->bytes, data, cycles << lane_shift);
        at->bytes += cycles << lane_shift;
        at->tu_header += cycles << SUB_MTP_DATA_COUNT.low;
        at->end_cycle += cycles;
        if (cycles == left) {
            return;
        }
        cycle += cycles;
        data += cycles << lane_shift;
        left -= cycles;
    }
}

/* The fewest TUs (CTS 10.5.2.1#15) pay no heed to where a stream, or one of its four-lane symbols, ends. */
static ALWAYS_INLINE void pack_controls(struct cursor *at, const struct run *run, uint32_t lane_shift)
{
    const uint32_t held = sub_mtp_parameter_bytes(open_type(at));
    const bool joins = run->cycle == at->end_cycle && held > 0 &&
                       field_get(at->tu_header, SUB_MTP_DATA_COUNT) == 0 &&
                       field_get(at->tu_header, SUB_MTP_SLOT) != 0 && at->payload;
    const uint32_t joined = joins ? min_u32(run->cycles, (4 - held) >> lane_shift) : 0;
    add_parameters(at, run->data, joined << lane_shift);
    at->tu_header += field_of(SUB_MTP_TYPE, joined << lane_shift);
    at->end_cycle += joined;
    if (joined < run->cycles) {
        const uint32_t count = (run->cycles - joined) << lane_shift;
        begin_tu(at, SUB_MTP_ONE_CONTROL - 1 + count, run->cycle + joined, run->cycle + run->cycles, false);
        add_parameters(at, run->data + (joined << lane_shift), count);
    }
}

/* What lies in slots that the DP IN has not seen allocated is lost. */
void mst_pack(struct packer *packer, const struct run *run, const struct run *end)
{
    struct mst_packing *mst = &packer->mst;
    const uint32_t lane_shift = dp_lane_code(packer->link);
    struct cursor at = {packer,
                        packer->open.packet ? packer->open.packet->payload : NULL,
                        packer->open.bytes,
                        mst->tu_offset,
                        mst->tu_header,
                        packer->end_cycle};
    for (; run < end; run++) {
        const uint64_t end_cycle = run->cycle + run->cycles;
        if (run->kind <= RUN_MTP_HEADER) {
            catch_up_to(&at, run->cycle);
            if (run->kind == RUN_MTP_HEADER) {
                pack_header(&at, run);
            } else if (run->kind == RUN_FEC_ENABLE) {
                pack_fec_enable(&at, run);
            }
        } else if (end_cycle <= mst->header_cycle + 1 + mst->allocated_slots) {
            mark_stuffing_before(&at, run->cycle);
            if (run->kind == RUN_VC_DATA) {
                pack_data(&at, run, lane_shift);
            } else if (UNLIKELY(run->kind == RUN_VC_CONTROL)) {
                pack_controls(&at, run, lane_shift);
            } else if (open_type(&at) == SUB_MTP_VCPF) {
                at.end_cycle = end_cycle;
            } else {
                begin_tu(&at, SUB_MTP_VCPF, run->cycle, end_cycle, false);
            }
        }
    }
    packer->open.bytes = at.bytes;
    packer->end_cycle = at.end_cycle;
    mst->tu_offset = at.tu_offset;
    mst->tu_header = at.tu_header;
}
