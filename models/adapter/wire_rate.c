/*
 * The mean rate of the packets that the packers would make of a load. Flow fidelity uses it, and tests hold
 * it to what cycle fidelity measures.
 */
#include "adapter/packer.h"

static uint32_t video_line_bytes(const struct stream_load *stream, uint32_t lanes)
{
    uint32_t total = 0;
    uint32_t payload = 0; /* of the open packet */
    uint32_t tus_in_packet = 0;
    for (uint64_t tus = 1, done = 0; done < stream->data_cycles; tus++) {
        const uint64_t upto = min_u64(stream->data_cycles, (tus * stream->tu_cycles_q32 + UINT32_MAX) >> 32);
        for (uint32_t bytes = (uint32_t)(upto - done) * lanes; bytes > 0;) {
            const uint32_t taken = min_u32(bytes, MAX_PAYLOAD_BYTES - DP_HEADER_BYTES - payload);
            const uint32_t set_bytes = DP_HEADER_BYTES + round_up_to_word(taken);
            total += set_bytes + (payload == 0 ? HEADER_BYTES : 0);
            tus_in_packet = payload == 0 ? 0 : tus_in_packet;
            payload = payload + set_bytes + DP_HEADER_BYTES < MAX_PAYLOAD_BYTES ? payload + set_bytes : 0;
            bytes -= taken;
        }
        payload = ++tus_in_packet < MAX_TU_SETS ? payload : 0;
        done = upto;
    }
    return total;
}

static double sst_bytes_per_s(const struct main_link_load *load, uint32_t lanes)
{
    const struct stream_load *stream = &load->streams[0];
    const double blank_start_bytes = HEADER_BYTES + BLANK_START_PAYLOAD_BYTES;
    if (load->stream_count == 0) {
        return load->cycles_per_s / IDLE_PERIOD_CYCLES * blank_start_bytes;
    }
    return stream->active_lines_per_s * video_line_bytes(stream, lanes) +
           stream->lines_per_s * blank_start_bytes +
           stream->secondary_packets_per_s * (HEADER_BYTES + DP_HEADER_BYTES) + stream->secondary_bytes_per_s;
}

/* Data needs a header of its own after VCPF, and after the slots of a stream that is blanking. */
static double mst_stream_bytes_per_s(const struct stream_load *stream, double share_before, double mtps_per_s)
{
    const double control_bytes = SUB_MTP_HEADER_BYTES + MST_STREAM_LANES;
    return stream->active_lines_per_s * (MST_STREAM_LANES * stream->data_cycles + control_bytes +
                                         SUB_MTP_HEADER_BYTES * stream->eocs) +
           stream->lines_per_s * (control_bytes + BLANK_START_BYTES) +
           stream->secondary_packets_per_s * 2 * control_bytes + stream->secondary_bytes_per_s +
           stream->fill_groups_per_s * 2 * SUB_MTP_HEADER_BYTES +
           mtps_per_s * (1 - share_before) * stream->active_share * SUB_MTP_HEADER_BYTES;
}

static double mst_bytes_per_s(const struct main_link_load *load, uint32_t allocated_slots)
{
    const double mtps_per_s = load->cycles_per_s / MTP_SLOTS;
    double bytes = mtps_per_s * SUB_MTP_HEADER_BYTES * (allocated_slots + 1 < MTP_SLOTS ? 2 : 1);
    for (uint32_t i = 0; i < load->stream_count; i++) {
        bytes +=
            mst_stream_bytes_per_s(&load->streams[i], i ? load->streams[i - 1].active_share : 1, mtps_per_s);
    }
    /* A full packet holds about 245 bytes and most end in a split, which costs another TU header. */
    const double full_packets = bytes / 245;
    const double timed_packets = mtps_per_s / MST_MAX_MTPS;
    return bytes + (full_packets > timed_packets ? full_packets * (HEADER_BYTES + 3)
                                                 : timed_packets * (HEADER_BYTES + 2));
}

void packer_take_load(struct packer *packer, const struct main_link_load *load)
{
    const double bytes_per_s = packer->is_mst ? mst_bytes_per_s(load, packer->mst.allocated_slots)
                                              : sst_bytes_per_s(load, packer->link.lanes);
    steady_load_set(&packer->load, packer->is_armed ? (uint64_t)(8 * bytes_per_s) : 0);
}
