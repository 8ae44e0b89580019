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
}

void playout_restart(struct playout *playout, uint32_t lanes, bool is_mst)
{
    struct unpacker *unpacker = &playout->unpacker;
    unpacker->lanes = lanes;
    unpacker->is_first = true;
    unpacker->is_in_sdp = unpacker->is_in_fill = false;
    unpacker->end_cycle = unpacker->header_cycle = 0;
    playout->is_mst = is_mst;
    playout->is_started = false;
    playout->fec = fec_timing_of((struct dp_link){playout->cable->signal.link.rate, lanes});
    playout->oldest = playout->newest = playout->level_bytes = 0;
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
    unpacker->count = field_get(command, FEC_FEN) && playout->fec.from_cycle == NEVER;
    unpacker->first_cycle = unpacker->last_cycle = NEVER;
    if (unpacker->count) {
        playout->fec.from_cycle = unpacker->sr_end_cycle + field_get(command, FEC_SR_COUNT) - 1;
        unpacker->runs[0] = (struct run){.cycle = playout->fec.from_cycle, .kind = RUN_FEC_ENABLE};
    }
}

static inline bool has_room(struct playout *playout, uint64_t arrival_cycle, uint32_t bytes)
{
    while (playout->oldest != playout->newest &&
           playout->held[playout->oldest & playout->held_mask].gone_cycle <= arrival_cycle) {
        playout->level_bytes -= playout->held[playout->oldest++ & playout->held_mask].bytes;
    }
    return playout->level_bytes + bytes <= playout->settings.buffer_bytes &&
           playout->newest - playout->oldest <= playout->held_mask;
}

static void note_new_extreme(struct playout *playout, const struct packet *packet, int64_t first_delay,
                             int64_t last_delay)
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

/* `first_due` and `last_due` are link cycles after the first SR. Only a packet's first construct can be late.
 */
static inline void hold(struct playout *playout, const struct packet *packet, uint64_t arrival_cycle,
                        uint64_t first_due, uint64_t last_due, uint64_t end_due)
{
    struct playout_measures *measures = &playout->measures;
    const int64_t first_delay = (int64_t)(arrival_cycle - first_due);
    const int64_t last_delay = (int64_t)(arrival_cycle - last_due);
    const int64_t margin_cycles = playout->delay_cycles - first_delay;
    if (UNLIKELY(!measures->delay_cycles.is_known || first_delay > measures->delay_cycles.most ||
                 last_delay < measures->delay_cycles.least)) {
        note_new_extreme(playout, packet, first_delay, last_delay);
    }
    if (UNLIKELY(margin_cycles < 0)) {
        playout->delay_cycles = first_delay;
        measures->underruns++;
        measures->first_underrun_ps = min_u64(measures->first_underrun_ps, packet->ready_ps);
    }
    playout->held[playout->newest++ & playout->held_mask] =
        (struct held_packet){end_due + (uint64_t)playout->delay_cycles, packet_bytes(packet)};
    playout->level_bytes += packet_bytes(packet);

    const uint64_t latency_ps = packet->ready_ps - packet->stamps.created_ps;
    measures->packets++;
    measures->peak_bytes = max_u32(measures->peak_bytes, playout->level_bytes);
    extent_add(&measures->latency_ps, (int64_t)latency_ps);
    histogram_add(&measures->latency_ns, (uint32_t)min_u64(latency_ps / NS, UINT32_MAX));
    histogram_add(&measures->level_bytes, playout->level_bytes);
    if (playout->probe.first) {
        playout_probe_emit(&playout->probe, &(struct playout_event){packet->ready_ps, latency_ps,
                                                                    playout->level_bytes, margin_cycles});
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
    if (playout->fec.uhbr_cycles) {
        uhbr_unpack(unpacker, packet);
    } else if (UNLIKELY(packet_pdf(packet) == PDF_FEC_DECODE)) {
        unpack_fec_decode(playout, packet);
    } else if (playout->is_mst) {
        mst_unpack(unpacker, packet);
    } else {
        sst_unpack(unpacker, packet);
    }
    if (!playout->is_sketch && unpacker->first_cycle != NEVER) {
        hold(playout, packet, arrival_cycle, fec_link_cycle(&playout->fec, unpacker->first_cycle),
             fec_link_cycle(&playout->fec, unpacker->last_cycle),
             fec_link_cycle(&playout->fec, unpacker->end_cycle));
    } else if (!playout->is_sketch && unpacker->count > 0) {
        const uint64_t fec_due = playout->fec.from_cycle;
        hold(playout, packet, arrival_cycle, fec_due, fec_due, fec_due + FEC_SEQUENCE_CYCLES);
    }
    dp_cable_send_burst(playout->cable,
                        &(struct burst){unpacker->runs, unpacker->count, playout->continuity,
                                        playout->first_arrival_cycle + (uint64_t)playout->delay_cycles});
    playout->continuity = STREAM_CONTINUES;
}
