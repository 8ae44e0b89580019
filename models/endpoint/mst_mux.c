#include "endpoint/mst_mux.h"

/* An ACT keeps clear of SR. */
enum { FIRST_ACT_MTP = 36, LAST_ACT_MTP = 980 };

#define ON_FOUR_LANES(index) [index] = {index, index, index, index}
static const uint8_t CONTROL_SYMBOLS[][RUN_SLACK_BYTES + MST_STREAM_LANES] = {
    ON_FOUR_LANES(MST_BS), ON_FOUR_LANES(MST_BE), ON_FOUR_LANES(MST_EOC), ON_FOUR_LANES(MST_SS),
    ON_FOUR_LANES(MST_SE)};

static void add_segment(struct virtual_channel *channel, struct segment segment)
{
    INVARIANT(channel->segment_count < COUNT_OF(channel->segments));
    channel->segments[channel->segment_count++] = segment;
}

static void add_control(struct virtual_channel *channel, uint64_t cycle, enum mst_control control)
{
    add_segment(channel, (struct segment){cycle, CONTROL_SYMBOLS[control], 1, true});
}

/* A run is some control symbols, its data, and perhaps one more. */
static void add_run(struct virtual_channel *channel, const struct run *run)
{
    uint32_t before = 0;
    if (run->kind == RUN_PIXELS && channel->segment_count == 0) {
        add_control(channel, run->cycle - 1, MST_BE);
    } else if (run->kind == RUN_BLANK_START) {
        add_control(channel, run->cycle + before++, MST_BS);
    } else if (run->kind == RUN_MSA || run->flags & RUN_OPENS) {
        add_control(channel, run->cycle + before++, MST_SS);
    }
    if (run->kind == RUN_MSA) {
        add_control(channel, run->cycle + before++, MST_SS);
    }
    const uint32_t after = run->eoc || run->kind == RUN_MSA || run->flags & RUN_CLOSES;
    add_segment(channel,
                (struct segment){run->cycle + before, run->data, run->cycles - before - after, false});
    if (after) {
        add_control(channel, run->cycle + run->cycles - 1, run->eoc ? MST_EOC : MST_SE);
    }
}

static void regroup_line(struct virtual_channel *channel, uint8_t *to)
{
    for (struct segment *segment = channel->segments; segment < channel->segments + channel->segment_count;
         segment++) {
        if (!segment->is_control) {
            uhbr_regroup(to, segment->data, segment->cycles);
            segment->data = to;
            to += segment->cycles * UHBR_SLOT_BYTES;
        }
    }
}

static void frame_line(struct mst_mux *mux, struct virtual_channel *channel, struct run_list *list)
{
    list->flush(list);
    const uint32_t count = framer_next_line(channel->framer, mux->scratch);
    channel->lines_woven += channel->segment_count > 0;
    channel->segment_count = channel->next_segment = 0;
    for (uint32_t i = 0; i < count; i++) {
        add_run(channel, &mux->scratch[i]);
    }
    if (dp_is_uhbr(mux->link.rate)) {
        regroup_line(channel, mux->regrouped[channel - mux->channels]);
    }
}

static void take_piece(struct mst_mux *mux, struct virtual_channel *channel, struct run_list *list)
{
    if (channel->next_segment == channel->segment_count) {
        frame_line(mux, channel, list);
    }
    const struct segment *segment = &channel->segments[channel->next_segment];
    const bool is_before = channel->cycle < segment->cycle;
    const uint64_t symbols = is_before ? segment->cycle - channel->cycle : segment->cycles;
    channel->piece = is_before ? PIECE_STUFFING : segment->is_control ? PIECE_CONTROL : PIECE_DATA;
    channel->piece_data = segment->data;
    channel->piece_slots = symbols << mux->slots_per_symbol_log2;
    channel->cycle += symbols;
    channel->next_segment += !is_before;
}

/* VCPF waits for the end of a symbol that the last MTP left unfinished. */
static OUT_OF_LINE void weave_pieces(struct mst_mux *mux, struct virtual_channel *channel, uint64_t cycle,
                                     uint32_t slots, struct run_list *list)
{
    for (uint32_t taken = 0; slots > 0; cycle += taken, slots -= taken) {
        const uint32_t unfinished_slots =
            (uint32_t)channel->piece_slots & ((1U << mux->slots_per_symbol_log2) - 1);
        if (channel->fill_slots > 0 && unfinished_slots == 0) {
            taken = min_u32(slots, channel->fill_slots);
            list->runs[list->count++] = (struct run){.cycle = cycle, .cycles = taken, .kind = RUN_VC_FILL};
            channel->fill_slots -= taken;
            continue;
        }
        if (channel->piece_slots == 0) {
            take_piece(mux, channel, list);
        }
        taken = (uint32_t)min_u64(slots, channel->fill_slots > 0 ? unfinished_slots : channel->piece_slots);
        if (channel->piece != PIECE_STUFFING) {
            list->runs[list->count++] =
                (struct run){.cycle = cycle,
                             .data = channel->piece_data,
                             .cycles = taken,
                             .kind = channel->piece == PIECE_DATA ? RUN_VC_DATA : RUN_VC_CONTROL};
            channel->piece_data += taken * mux->slot_bytes;
        }
        channel->piece_slots -= taken;
    }
}

/* Most MTPs lie in the middle of a line's data, which needs no loop where a symbol is one slot. */
static ALWAYS_INLINE void weave(struct mst_mux *mux, struct virtual_channel *channel, uint64_t cycle,
                                uint32_t slots, struct run_list *list)
{
    const uint32_t has_fill = channel->accumulated + channel->excess >= channel->whole;
    channel->accumulated += channel->excess - (has_fill ? channel->whole : 0);
    if (UNLIKELY(channel->piece != PIECE_DATA || channel->piece_slots < slots || slots < 2 ||
                 mux->slots_per_symbol_log2 > 0)) {
        channel->fill_slots += has_fill << mux->slots_per_symbol_log2;
        weave_pieces(mux, channel, cycle, slots, list);
        return;
    }
    struct run *runs = list->runs + list->count;
    runs[0] = (struct run){.cycle = cycle, .cycles = 1, .kind = RUN_VC_FILL};
    runs[has_fill] = (struct run){.cycle = cycle + has_fill,
                                  .data = channel->piece_data,
                                  .cycles = slots - has_fill,
                                  .kind = RUN_VC_DATA};
    list->count += 1 + has_fill;
    channel->piece_data += (slots - has_fill) * mux->slot_bytes;
    channel->piece_slots -= slots - has_fill;
}

/* A channel opens with one VCPF sequence, and has only stuffing for at least `quiet_mtps`. */
static void start_channel(struct mst_mux *mux, struct payload payload, uint32_t quiet_mtps)
{
    struct virtual_channel *channel = &mux->channels[payload.id - 1];
    struct framer *framer = channel->framer;
    const uint32_t slot_pbn_q12 = mst_pbn_per_slot_q12(mux->link);
    const uint32_t whole = slot_pbn_q12 << mux->slots_per_symbol_log2;
    const uint32_t excess = payload.slots * slot_pbn_q12 - (framer->layout.pbn << 12);
    *channel = (struct virtual_channel){
        .framer = framer, .whole = whole, .excess = excess, .accumulated = whole - excess};
    framer_start(framer, ceil_div_u32(quiet_mtps * payload.slots * mux->link.lanes, MST_STREAM_LANES));
}

static void act(struct mst_mux *mux)
{
    for (uint32_t i = 0; i < mux->next_table.count; i++) {
        if (!payload_table_first_slot(&mux->table, mux->next_table.payloads[i].id)) {
            start_channel(mux, mux->next_table.payloads[i], 0);
        }
    }
    mux->table = mux->next_table;
}

static struct run next_header(struct mst_mux *mux)
{
    const uint64_t position = mux->mtp % MTPS_PER_SR;
    struct run header = {
        .cycle = mux->cycle, .cycles = 1, .kind = RUN_MTP_HEADER, .flags = position == 0 ? RUN_IS_SR : 0};
    if (UNLIKELY(mux->wants_act) && position >= FIRST_ACT_MTP && position <= LAST_ACT_MTP) {
        mux->wants_act = false;
        mux->act_headers_left = ACT_HEADERS;
    }
    if (UNLIKELY(mux->act_headers_left)) {
        header.flags = RUN_IS_CONTROL;
        header.data = &ACT_SEQUENCE[ACT_HEADERS - mux->act_headers_left];
        if (--mux->act_headers_left == 0) {
            act(mux);
        }
    }
    return header;
}

static struct run next_llcp(struct mst_mux *mux)
{
    static const uint8_t DATA[2][LLCP_DATA_BYTES] = {{0}, {[3] = 1}}; /* without ACT, and with it */
    const struct run llcp = {
        .cycle = mux->cycle, .data = DATA[mux->wants_act], .cycles = LLCP_SLOTS, .kind = RUN_LLCP};
    if (mux->wants_act) {
        mux->wants_act = false;
        act(mux);
    }
    mux->cycle += LLCP_SLOTS;
    return llcp;
}

void mst_mux_next_mtp(struct mst_mux *mux, struct run_list *list)
{
    const bool is_uhbr = dp_is_uhbr(mux->link.rate);
    if (is_uhbr && mux->mtp % LINK_FRAME_MTPS == 0) {
        list->runs[list->count++] = next_llcp(mux);
    }
    list->runs[list->count++] =
        is_uhbr ? (struct run){.cycle = mux->cycle, .kind = RUN_MTP_HEADER} : next_header(mux);
    uint64_t cycle = mux->cycle + !is_uhbr;
    mux->cycle += MTP_SLOTS;
    mux->mtp++;
    for (uint32_t i = 0; i < mux->table.count; i++) {
        const struct payload payload = mux->table.payloads[i];
        weave(mux, &mux->channels[payload.id - 1], cycle, payload.slots, list);
        cycle += payload.slots;
    }
}

void mst_mux_restart(struct mst_mux *mux, uint32_t quiet_mtps)
{
    const bool is_uhbr = dp_is_uhbr(mux->link.rate);
    mux->slot_bytes = is_uhbr ? UHBR_SLOT_BYTES : mux->link.lanes;
    mux->slots_per_symbol_log2 = is_uhbr ? 0 : 2 - dp_lane_code(mux->link);
    mux->mtp = mux->cycle = 0;
    for (uint32_t i = 0; i < mux->table.count; i++) {
        start_channel(mux, mux->table.payloads[i], quiet_mtps);
    }
}

void mst_mux_change_table(struct mst_mux *mux, const struct payload_table *table)
{
    mux->next_table = *table;
    mux->wants_act = true;
}
