#include "adapter/unpacker.h"

static inline uint32_t load_sub_mtp_header(const uint8_t *bytes)
{
    return load_word(bytes) >> 8;
}

bool packet_begins_with_sr(const struct packet *packet)
{
    const bool is_mst = packet_pdf(packet) == PDF_MST;
    uint32_t header = is_mst ? load_sub_mtp_header(packet->payload) : load_word(packet->payload);
    if (check_ecc(&header) == CHECK_FAILED) {
        return false;
    }
    return is_mst ? field_get(header, SUB_MTP_SLOT) == 0 && field_get(header, SUB_MTP_TYPE) == SUB_MTP_SR
                  : packet_pdf(packet) == PDF_BLANK_START && field_get(header, BLANK_START_SR);
}

/* A length that runs past the payload can only come from a header that was corrected wrongly. */
static inline bool is_within(struct unpacker *unpacker, const uint8_t *data_end, const uint8_t *end)
{
    unpacker->errors->dropped += data_end > end;
    return data_end <= end;
}

static inline void unpack_video(struct unpacker *unpacker, const uint8_t *at, const uint8_t *end)
{
    while (at + DP_HEADER_BYTES < end) {
        uint32_t header = load_word(at);
        if (!count_check(unpacker->errors, check_ecc(&header))) {
            return;
        }
        const uint32_t cycles = count_from_six_bits(field_get(header, TU_VIDEO_COUNT));
        const uint8_t *data = at + DP_HEADER_BYTES;
        at = data + round_up_to_word(cycles * unpacker->lanes);
        if (UNLIKELY(at > end) && !is_within(unpacker, at, end)) {
            return;
        }
        const bool has_eoc = field_get(header, TU_EOC);
        unpacker_add(unpacker, (struct run){
                                   .cycle = unpacker->end_cycle +
                                            field_get(header, has_eoc ? TU_EOC_FILL_COUNT : TU_FILL_COUNT),
                                   .data = data,
                                   .cycles = cycles,
                                   .kind = RUN_PIXELS,
                                   .eoc = has_eoc ? (uint16_t)(field_get(header, TU_EOC_INDEX) + 1) : 0,
                               });
    }
}

static void unpack_secondary(struct unpacker *unpacker, const uint8_t *at, const uint8_t *end)
{
    while (at + DP_HEADER_BYTES <= end) {
        uint32_t header = load_word(at);
        if (!count_check(unpacker->errors, check_ecc(&header))) {
            return;
        }
        const bool is_split = field_get(header, SECONDARY_NSS) || field_get(header, SECONDARY_NSE);
        const uint32_t top_bit = field_get(header, SECONDARY_EFC_ND);
        const uint32_t fill = field_get(header, SECONDARY_FILL_COUNT) + (is_split ? 0 : top_bit << 14);
        const uint32_t cycles =
            is_split && top_bit ? 0 : count_from_six_bits(field_get(header, SECONDARY_COUNT));
        const uint32_t opens = !unpacker->is_in_sdp && !field_get(header, SECONDARY_NSS);
        const uint32_t closes = field_get(header, SECONDARY_LAST) && !field_get(header, SECONDARY_NSE);
        const uint8_t *data = at + DP_HEADER_BYTES;
        at = data + round_up_to_word(cycles * unpacker->lanes);
        if (!is_within(unpacker, at, end)) {
            return;
        }
        unpacker->is_in_sdp = !field_get(header, SECONDARY_LAST);
        unpacker_add(unpacker, (struct run){.cycle = unpacker->end_cycle + fill,
                                            .data = data,
                                            .cycles = opens + cycles + closes,
                                            .kind = RUN_SECONDARY,
                                            .flags = (uint8_t)(opens * RUN_OPENS | closes * RUN_CLOSES)});
    }
}

static void unpack_blanking(struct unpacker *unpacker, const struct packet *packet)
{
    const bool is_msa = packet_pdf(packet) == PDF_MSA;
    uint32_t header = load_word(packet->payload);
    if (!count_check(unpacker->errors, check_ecc(&header)) ||
        !is_within(unpacker, packet->payload + (is_msa ? MSA_PAYLOAD_BYTES : BLANK_START_PAYLOAD_BYTES),
                   packet->payload + packet_bytes(packet))) {
        return;
    }
    const uint64_t cycle =
        unpacker->end_cycle + (unpacker->is_first ? 0 : field_get(header, BLANKING_FILL_COUNT));
    const bool is_sr = !is_msa && field_get(header, BLANK_START_SR);
    unpacker->is_first = unpacker->is_in_sdp = false;
    unpacker->sr_end_cycle = is_sr ? cycle + BS_SEQUENCE_CYCLES : unpacker->sr_end_cycle;
    unpacker_add(unpacker, (struct run){.cycle = cycle,
                                        .data = packet->payload + DP_HEADER_BYTES,
                                        .cycles = is_msa ? msa_cycles(unpacker->lanes)
                                                         : blank_start_cycles(unpacker->lanes),
                                        .kind = is_msa ? RUN_MSA : RUN_BLANK_START,
                                        .flags = is_sr ? RUN_IS_SR : 0});
}

void sst_unpack(struct unpacker *unpacker, const struct packet *packet)
{
    const uint32_t pdf = packet_pdf(packet);
    const uint64_t stuffing_cycle = unpacker->end_cycle;
    unpacker->count = 0;
    if (pdf == PDF_VIDEO) {
        unpack_video(unpacker, packet->payload, packet->payload + packet_bytes(packet));
    } else if (pdf == PDF_BLANK_START || pdf == PDF_MSA) {
        unpack_blanking(unpacker, packet);
    } else if (pdf == PDF_SECONDARY) {
        unpack_secondary(unpacker, packet->payload, packet->payload + packet_bytes(packet));
    }
    unpacker->first_cycle = unpacker->count ? unpacker->runs[0].cycle : NEVER;
    unpacker->last_cycle = unpacker->count ? unpacker->runs[unpacker->count - 1].cycle : NEVER;
    /* Stuffing before pixels ends in BE or FE, and only this packet's Fill Count says when. */
    unpacker->first_cycle -= pdf == PDF_VIDEO && unpacker->count && unpacker->first_cycle > stuffing_cycle;
}

/* A slot that has gone by means a new MTP, even if the TU that began it was lost. */
static inline uint64_t cycle_of_slot(struct unpacker *unpacker, uint32_t slot)
{
    if (!unpacker->is_first && (slot == 0 || UNLIKELY(unpacker->header_cycle + slot < unpacker->end_cycle))) {
        unpacker->header_cycle += MTP_SLOTS;
    }
    unpacker->is_first = false;
    return unpacker->header_cycle + slot;
}

/* What the header and its parameters stand for. Leaves `end_cycle` where the TU's data begins. */
static inline void unpack_tu_start(struct unpacker *unpacker, uint32_t slot, uint32_t type,
                                   const uint8_t *parameters)
{
    const uint64_t cycle = cycle_of_slot(unpacker, slot);
    const uint32_t controls = sub_mtp_parameter_bytes(type);
    if (unpacker->is_in_fill) {
        unpacker_add(unpacker, (struct run){.cycle = unpacker->end_cycle,
                                            .cycles = (uint32_t)(cycle - unpacker->end_cycle),
                                            .kind = RUN_VC_FILL});
    }
    unpacker->is_in_fill = slot != 0 && type == SUB_MTP_VCPF;
    unpacker->end_cycle = unpacker->last_cycle = cycle;
    unpacker->first_cycle = min_u64(unpacker->first_cycle, cycle);
    if (slot == 0) {
        unpacker->sr_end_cycle = type == SUB_MTP_SR ? cycle + 1 : unpacker->sr_end_cycle;
        unpacker_add(unpacker, (struct run){.cycle = cycle,
                                            .data = parameters,
                                            .cycles = 1,
                                            .kind = RUN_MTP_HEADER,
                                            .flags = (type == SUB_MTP_SR ? RUN_IS_SR : 0) |
                                                     (controls ? RUN_IS_CONTROL : 0)});
    } else if (controls) {
        unpacker_add(unpacker, (struct run){.cycle = cycle,
                                            .data = parameters,
                                            .cycles = ceil_div_u32(controls, unpacker->lanes),
                                            .kind = RUN_VC_CONTROL});
    }
}

void mst_unpack(struct unpacker *unpacker, const struct packet *packet)
{
    const uint8_t *at = packet->payload;
    const uint8_t *end = at + (packet_pdf(packet) == PDF_MST ? packet_bytes(packet) : 0);
    unpacker->count = 0;
    unpacker->first_cycle = unpacker->last_cycle = NEVER;
    while (at + SUB_MTP_HEADER_BYTES <= end) {
        uint32_t header = load_sub_mtp_header(at);
        if (!count_check(unpacker->errors, check_ecc(&header))) {
            return;
        }
        const uint32_t type = field_get(header, SUB_MTP_TYPE);
        const uint32_t cycles = field_get(header, SUB_MTP_DATA_COUNT);
        const uint8_t *parameters = at + SUB_MTP_HEADER_BYTES;
        const uint8_t *data = parameters + sub_mtp_parameter_bytes(type);
        at = data + cycles * unpacker->lanes;
        if (UNLIKELY(at > end) && !is_within(unpacker, at, end)) {
            return;
        }
        unpack_tu_start(unpacker, field_get(header, SUB_MTP_SLOT), type, parameters);
        if (cycles > 0) {
            unpacker_add(unpacker, (struct run){.cycle = unpacker->end_cycle,
                                                .data = data,
                                                .cycles = cycles,
                                                .kind = RUN_VC_DATA});
        }
    }
}
