/*
 * Packs MTPs into Sub-MTP TUs, and those into MST packets (CTS 10.5.2).
 *
 * A TU takes up to four control symbols, then all the data that follows without a gap, even into the next
 * stream's slots. VCPF, SF and Unallocated TUs carry no data, and SF is left out unless it ends a VCPF. A
 * packet closes at the end of the TU that brings it to 230 bytes, when it is full at 252, or at the end of
 * its 17th MTP.
 */
#include "adapter/packer.h"

static inline uint32_t open_type(const struct mst_packing *mst)
{
    return field_get(mst->tu_header, SUB_MTP_TYPE);
}

static inline void finish_tu(struct packer *packer)
{
    const struct mst_packing *mst = &packer->mst;
    const uint32_t header = with_ecc(mst->tu_header | field_of(SUB_MTP_DATA_COUNT, mst->tu_data_cycles));
    uint8_t *to = packer->open.packet->payload + mst->tu_offset;
    to[0] = (uint8_t)(header >> 16);
    to[1] = (uint8_t)(header >> 8);
    to[2] = (uint8_t)header;
}

/* The new TU's header and parameters stand for the slots from `cycle` up to `end_cycle`. */
static inline void begin_tu(struct packer *packer, uint32_t type, uint64_t cycle, uint64_t end_cycle,
                            const uint8_t *parameters)
{
    struct mst_packing *mst = &packer->mst;
    struct open_packet *open = &packer->open;
    const uint32_t slot = (uint32_t)(cycle - mst->header_cycle);
    if (open->packet) {
        finish_tu(packer);
        const uint64_t full_cycle = open->bytes >= MST_MIN_PAYLOAD ? packer->end_cycle + 1 : NEVER;
        if (UNLIKELY(slot == 0 && open->parts == MST_MAX_MTPS)) {
            packer_close(packer, PDF_MST, min_u64(cycle, full_cycle));
        } else if (full_cycle != NEVER) {
            packer_close(packer, PDF_MST, full_cycle);
        }
    }
    if (!open->packet) {
        packer_open(packer, cycle);
        open->parts = slot != 0;
    }
    open->parts += slot == 0;
    open->last_cycle = cycle;
    mst->tu_offset = open->bytes;
    mst->tu_header = field_of(SUB_MTP_SLOT, slot) | field_of(SUB_MTP_TYPE, type);
    mst->tu_data_cycles = 0;
    open->bytes += SUB_MTP_HEADER_BYTES;
    for (uint32_t i = 0; parameters && i < sub_mtp_parameter_bytes(type); i++) {
        open->packet->payload[open->bytes++] = parameters[i];
    }
    packer->end_cycle = end_cycle;
}

static inline void mark_stuffing_before(struct packer *packer, uint64_t cycle)
{
    if (open_type(&packer->mst) == SUB_MTP_VCPF && packer->end_cycle < cycle) {
        begin_tu(packer, SUB_MTP_SF, packer->end_cycle, packer->end_cycle + 1, NULL);
    }
}

/* Stuffing and unallocated slots have no runs, so their TUs are made when something later comes. */
static inline void catch_up_to(struct packer *packer, uint64_t cycle)
{
    const uint64_t unallocated_cycle = packer->mst.header_cycle + 1 + packer->mst.allocated_slots;
    if (packer->open.packet) {
        mark_stuffing_before(packer, min_u64(unallocated_cycle, cycle));
        if (unallocated_cycle < cycle && packer->end_cycle <= unallocated_cycle) {
            begin_tu(packer, SUB_MTP_UNALLOCATED, unallocated_cycle, unallocated_cycle + 1, NULL);
        }
    }
}

/* A packet that was complete before the sequence began must not wait behind it. */
static void pack_fec_enable(struct packer *packer, const struct run *run)
{
    catch_up_to(packer, run->cycle);
    if (packer->open.packet && packer->open.bytes >= MST_MIN_PAYLOAD && packer->end_cycle + 1 < run->cycle) {
        finish_tu(packer);
        packer_close(packer, PDF_MST, packer->end_cycle + 1);
    }
    packer_send_fec_enable(packer, run->cycle);
}

static inline void pack_header(struct packer *packer, const struct run *run)
{
    struct mst_packing *mst = &packer->mst;
    catch_up_to(packer, run->cycle);
    if (UNLIKELY(act_is_complete(&mst->act_headers_seen, run))) {
        mst->allocated_slots = payload_table_slots(&mst->snooped_table);
    }
    uint32_t type = run->flags & RUN_IS_CONTROL ? SUB_MTP_ONE_CONTROL : SUB_MTP_DATA;
    if (UNLIKELY(run->flags & RUN_IS_SR)) {
        type = SUB_MTP_SR;
        packer->sr_end_cycle = run->cycle + 1;
    }
    mst->header_cycle = run->cycle;
    begin_tu(packer, type, run->cycle, run->cycle + 1, run->data);
}

static inline void pack_data(struct packer *packer, const struct run *run)
{
    struct open_packet *open = &packer->open;
    const uint32_t lane_shift = dp_lane_code(packer->link);
    const uint32_t type = open_type(&packer->mst);
    bool joins = run->cycle == packer->end_cycle && type != SUB_MTP_VCPF && type != SUB_MTP_SF;
    for (uint32_t done = 0; done < run->cycles; joins = false) {
        if (!joins) {
            begin_tu(packer, SUB_MTP_DATA, run->cycle + done, run->cycle + done, NULL);
        }
        const uint32_t cycles = min_u32(run->cycles - done, (MST_MAX_PAYLOAD - open->bytes) >> lane_shift);
        copy_with_slack(open->packet->payload + open->bytes, run->data + (done << lane_shift),
                        cycles << lane_shift);
        open->bytes += cycles << lane_shift;
        packer->mst.tu_data_cycles += cycles;
        packer->end_cycle += cycles;
        done += cycles;
    }
}

/* The fewest TUs (CTS 10.5.2.1#15) pay no heed to where a stream, or one of its four-lane symbols, ends. */
static inline void pack_controls(struct packer *packer, const struct run *run)
{
    struct mst_packing *mst = &packer->mst;
    const uint32_t lanes = packer->link.lanes;
    const uint32_t held = sub_mtp_parameter_bytes(open_type(mst));
    const bool joins = run->cycle == packer->end_cycle && held > 0 && mst->tu_data_cycles == 0 &&
                       field_get(mst->tu_header, SUB_MTP_SLOT) != 0;
    const uint32_t joined = joins ? min_u32(run->cycles, (4 - held) >> dp_lane_code(packer->link)) : 0;
    if (UNLIKELY(joined > 0)) {
        memcpy(packer->open.packet->payload + packer->open.bytes, run->data, (size_t)joined * lanes);
        packer->open.bytes += joined * lanes;
        mst->tu_header += field_of(SUB_MTP_TYPE, joined * lanes);
        packer->end_cycle += joined;
    }
    if (joined < run->cycles) {
        begin_tu(packer, SUB_MTP_ONE_CONTROL - 1 + (run->cycles - joined) * lanes, run->cycle + joined,
                 run->cycle + run->cycles, run->data + joined * lanes);
    }
}

/* What lies in slots that the DP IN has not seen allocated is lost. */
void mst_pack(struct packer *packer, const struct run *run, const struct run *end)
{
    struct mst_packing *mst = &packer->mst;
    for (; run < end; run++) {
        const uint64_t end_cycle = run->cycle + run->cycles;
        if (run->kind == RUN_MTP_HEADER) {
            pack_header(packer, run);
        } else if (UNLIKELY(run->kind == RUN_FEC_ENABLE)) {
            pack_fec_enable(packer, run);
        } else if (run->kind > RUN_MTP_HEADER && end_cycle <= mst->header_cycle + 1 + mst->allocated_slots) {
            mark_stuffing_before(packer, run->cycle);
            if (run->kind == RUN_VC_DATA) {
                pack_data(packer, run);
            } else if (run->kind == RUN_VC_CONTROL) {
                pack_controls(packer, run);
            } else if (open_type(mst) == SUB_MTP_VCPF) {
                packer->end_cycle = end_cycle;
            } else {
                begin_tu(packer, SUB_MTP_VCPF, run->cycle, end_cycle, NULL);
            }
        }
    }
}
