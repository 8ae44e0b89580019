#include "adapter/playout.h"

void playout_init(struct playout *playout, struct arena *arena, struct dp_cable *cable,
                  const struct clock *clock, const struct playout_settings *settings,
                  struct error_counts *errors)
{
    playout->settings = *settings;
    playout->cable = cable;
    playout->clock = clock;
    playout->unpacker.errors = errors;
    playout->measures.first_underrun_ps = playout->measures.first_overflow_ps = NEVER;
    /* Hardly any payload is shorter than two words. */
    playout->held_mask = UINT32_MAX >> __builtin_clz(settings->buffer_bytes / 8);
    playout->held = ARENA_NEW(arena, struct held_packet, playout->held_mask + 1);
    playout->held[0].gone_cycle = NEVER;
}

/* A change of delay shows as a change of origin, so runs from before one go out first. */
static void drive(struct playout *playout, uint32_t upto)
{
    if (upto > playout->runs_driven) {
        dp_cable_send_burst(playout->cable,
                            &(struct burst){playout->unpacker.runs + playout->runs_driven,
                                            upto - playout->runs_driven, playout->continuity,
                                            playout->first_arrival_cycle + (uint64_t)playout->delay_cycles});
        playout->continuity = STREAM_CONTINUES;
        playout->runs_driven = upto;
    }
}

void playout_flush(struct playout *playout)
{
    drive(playout, playout->unpacker.count);
    unpacker_clear(&playout->unpacker);
    playout->runs_driven = 0;
}

void playout_restart(struct playout *playout, uint32_t lanes, bool is_mst)
{
    struct unpacker *unpacker = &playout->unpacker;
    playout_flush(playout);
    unpacker->lanes = lanes;
    unpacker->is_first = true;
    unpacker->is_in_sdp = unpacker->is_in_fill = false;
    unpacker->end_cycle = 0;
    unpacker->header_cycle = MST_FIRST_HEADER_CYCLE;
    playout->is_mst = is_mst;
    playout->is_started = false;
    playout->fec = fec_timing_of((struct dp_link){playout->cable->signal.link.rate, lanes});
    playout->oldest = playout->newest = playout->taken_bytes = 0;
    playout->held[0] = (struct held_packet){NEVER, 0};
    playout->measures.delay_cycles.is_known = false;
}

static bool start(struct playout *playout, const struct packet *packet)
{
    playout->is_started = playout->fec.uhbr_cycles
                              ? packet_pdf(packet) == PDF_LLCP && packet_bytes(packet) == LLCP_PAYLOAD_BYTES
                              : packet_begins_with_sr(packet);
    playout->continuity = playout->is_sketch ? STREAM_SKETCHED : STREAM_RESUMES;
    playout->first_arrival_cycle = clock_next_cycle(playout->clock, packet->ready_ps);
    playout->delay_cycles = playout->settings.accumulation_cycles;
    return playout->is_started;
}

/* The sequence is placed by its distance from the last SR, outside the count of the stream's cycles. */
static void unpack_fec_decode(struct playout *playout, const struct packet *packet)
{
    struct unpacker *unpacker = &playout->unpacker;
    uint32_t command = 0;
    count_check(unpacker->errors, fec_decode_vote(&command, packet->payload));
    unpacker->first_cycle = unpacker->last_cycle = NEVER;
    if (field_get(command, FEC_FEN) && playout->fec.from_cycle == NEVER) {
        playout->fec.from_cycle = unpacker->sr_end_cycle + field_get(command, FEC_SR_COUNT) - 1;
        unpacker->runs[unpacker->count++] =
            (struct run){.cycle = playout->fec.from_cycle, .kind = RUN_FEC_ENABLE};
    }
}

static inline uint32_t level_bytes(const struct playout *playout)
{
    return playout->taken_bytes - playout->held[playout->oldest & playout->held_mask].bytes_before;
}

/* Between two arrivals none, one or two packets go out, in no pattern that a branch could learn. */
static inline bool has_room(struct playout *playout, uint64_t arrival_cycle, uint32_t bytes)
{
    const struct held_packet *held = playout->held;
    const uint32_t mask = playout->held_mask;
    uint32_t oldest = playout->oldest;
    do {
        oldest += held[oldest & mask].gone_cycle <= arrival_cycle;
        oldest += held[oldest & mask].gone_cycle <= arrival_cycle;
    } while (UNLIKELY(held[oldest & mask].gone_cycle <= arrival_cycle));
    playout->oldest = oldest;
    return level_bytes(playout) + bytes <= playout->settings.buffer_bytes && playout->newest - oldest < mask;
}

static OUT_OF_LINE void note_new_extreme(struct playout *playout, const struct packet *packet,
                                         int64_t first_delay, int64_t last_delay)
{
    struct playout_measures *measures = &playout->measures;
    if (measures->packets == 0 || first_delay > measures->needed_cycles) {
        measures->needed_cycles = first_delay;
        measures->closest =
            (struct closest_call){packet->ready_ps, (enum main_path_pdf)packet_pdf(packet),
                                  playout->settings.accumulation_cycles - first_delay, packet->stamps};
    }
    extent_add(&measures->delay_cycles, first_delay);
    extent_add(&measures->delay_cycles, last_delay);
    const int64_t spread = measures->delay_cycles.most - measures->delay_cycles.least;
    measures->worst_case_cycles = spread > measures->worst_case_cycles ? spread : measures->worst_case_cycles;
}

/* In link cycles after the first SR. Only a packet's first construct can be late. */
struct due_cycles {
    uint64_t first, last, end;
};

static ALWAYS_INLINE void hold(struct playout *playout, const struct packet *packet, uint64_t arrival_cycle,
                               struct due_cycles due, uint32_t earlier_runs)
{
    struct playout_measures *measures = &playout->measures;
    const int64_t first_delay = (int64_t)(arrival_cycle - due.first);
    const int64_t last_delay = (int64_t)(arrival_cycle - due.last);
    const int64_t margin_cycles = playout->delay_cycles - first_delay;
    if (UNLIKELY(!measures->delay_cycles.is_known || first_delay > measures->delay_cycles.most ||
                 last_delay < measures->delay_cycles.least)) {
        note_new_extreme(playout, packet, first_delay, last_delay);
    }
    if (UNLIKELY(margin_cycles < 0)) {
        drive(playout, earlier_runs);
        playout->delay_cycles = first_delay;
        measures->underruns++;
        measures->first_underrun_ps = min_u64(measures->first_underrun_ps, packet->ready_ps);
    }
    playout->taken_bytes += packet_bytes(packet);
    playout->held[playout->newest++ & playout->held_mask].gone_cycle =
        due.end + (uint64_t)playout->delay_cycles;
    playout->held[playout->newest & playout->held_mask] = (struct held_packet){NEVER, playout->taken_bytes};

    const uint32_t level = level_bytes(playout);
    const uint64_t latency_ps = packet->ready_ps - packet->stamps.created_ps;
    measures->packets++;
    measures->peak_bytes = max_u32(measures->peak_bytes, level);
    extent_add(&measures->latency_ps, (int64_t)latency_ps);
    histogram_add(&measures->latency_ns, (uint32_t)min_u64(latency_ps / NS, UINT32_MAX));
    histogram_add(&measures->level_bytes, level);
    if (UNLIKELY(playout->probe.first)) {
        playout_probe_emit(&playout->probe,
                           &(struct playout_event){packet->ready_ps, latency_ps, level, margin_cycles});
    }
}

void playout_take(struct playout *playout, const struct packet *packet)
{
    struct unpacker *unpacker = &playout->unpacker;
    if (UNLIKELY(packet->continuity != STREAM_CONTINUES)) {
        playout_restart(playout, unpacker->lanes, playout->is_mst);
        playout->is_sketch = packet->continuity == STREAM_SKETCHED;
    }
    if (UNLIKELY(!playout->is_started) && !start(playout, packet)) {
        return;
    }
    const uint64_t arrival_cycle =
        clock_next_cycle(playout->clock, packet->ready_ps) - playout->first_arrival_cycle;
    if (UNLIKELY(!has_room(playout, arrival_cycle, packet_bytes(packet)))) {
        playout->measures.overflows++;
        playout->measures.first_overflow_ps = min_u64(playout->measures.first_overflow_ps, packet->ready_ps);
        return;
    }
    if (UNLIKELY(unpacker_is_full(unpacker))) {
        playout_flush(playout);
    }
    const uint32_t earlier_runs = unpacker->count;
    if (playout->fec.uhbr_cycles) {
        uhbr_unpack(unpacker, packet);
    } else if (UNLIKELY(packet_pdf(packet) == PDF_FEC_DECODE)) {
        unpack_fec_decode(playout, packet);
    } else if (playout->is_mst) {
        mst_unpack(unpacker, packet);
    } else {
        sst_unpack(unpacker, packet);
    }
    const struct fec_timing *fec = &playout->fec;
    if (UNLIKELY(playout->is_sketch || (unpacker->first_cycle == NEVER && unpacker->count == earlier_runs))) {
        return;
    }
    hold(playout, packet, arrival_cycle,
         UNLIKELY(unpacker->first_cycle == NEVER)
             ? (struct due_cycles){fec->from_cycle, fec->from_cycle, fec->from_cycle + FEC_SEQUENCE_CYCLES}
             : (struct due_cycles){fec_link_cycle(fec, unpacker->first_cycle),
                                   fec_link_cycle(fec, unpacker->last_cycle),
                                   fec_link_cycle(fec, unpacker->end_cycle)},
         earlier_runs);
}
