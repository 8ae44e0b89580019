#include "conformance/capture.h"

static void decode(struct record *record, const struct packet *packet)
{
    record->pdf = packet_pdf(packet);
    record->word = load_word(packet->payload);
    record->is_intact = with_ecc(record->word & ~UINT32_C(0xff)) == record->word;
    if (record->kind == RECORD_AUX) {
        record->is_intact = aux_packet_decode(&record->aux, packet->payload, packet_bytes(packet));
    } else if (record->kind == RECORD_SET_CONFIG) {
        record->message = set_config_decode(record->word);
    } else if (record->kind == RECORD_CLOCK_SYNC) {
        record->is_intact = clock_sync_decode(&record->sync, packet->payload, packet_bytes(packet));
    }
}

static void add(struct capture *capture, const struct link_event *event, enum record_kind kind)
{
    if (capture->count == CAPTURE_RECORDS) {
        capture->has_overflowed = true;
        return;
    }
    struct record *record = &capture->records[capture->count++];
    *record = (struct record){.start_ps = event->start_ps,
                              .end_ps = event->end_ps,
                              .sender = event->direction == DOWNSTREAM ? SIDE_DP_IN : SIDE_DP_OUT,
                              .kind = kind};
    decode(record, event->packet);
}

static void see(struct link_tap *tap, const struct link_event *event)
{
    struct capture *capture = OWNER_OF(tap, struct capture, tap);
    const struct packet *packet = event->packet;
    const uint32_t pdf = packet_pdf(packet);
    if (!capture->is_recording) {
        return;
    }
    if (packet->stamps.owner == owner_of_aux(capture->tunnel)) {
        add(capture, event, pdf <= PDF_ACK ? (enum record_kind)pdf : RECORD_UNKNOWN);
    } else if (packet->stamps.owner == owner_of_main_link(capture->tunnel)) {
        capture->main_wire_bytes += header_wire_bytes(packet->header);
        if (pdf == PDF_CLOCK_SYNC) {
            add(capture, event, RECORD_CLOCK_SYNC);
        } else if (capture->main_packets++ == 0) {
            add(capture, event, RECORD_FIRST_MAIN);
        }
        if (capture->inspector) {
            capture->inspector->inspect(capture->inspector, packet);
        }
    }
}

void capture_attach(struct capture *capture, struct fabric *fabric, uint32_t tunnel)
{
    capture->tap = (struct link_tap){.notify = see, .takes_any_order = true};
    capture->tunnel = tunnel;
    link_probe_attach(&fabric->probe, &capture->tap);
}

void capture_start(struct capture *capture)
{
    capture->is_recording = true;
    capture->main_packets = capture->main_wire_bytes = 0;
    capture->count = 0;
}

void capture_stop(struct capture *capture)
{
    capture->is_recording = false;
    capture->inspector = NULL;
}

const struct record *capture_find(const struct capture *capture, const struct record *after, enum side sender,
                                  enum record_kind kind)
{
    for (const struct record *record = after ? after + 1 : capture->records;
         record < capture->records + capture->count; record++) {
        if (record->sender == sender && record->kind == kind) {
            return record;
        }
    }
    return NULL;
}

const struct record *capture_find_message(const struct capture *capture, const struct record *after,
                                          enum side sender, enum set_config_type type)
{
    do {
        after = capture_find(capture, after, sender, RECORD_SET_CONFIG);
    } while (after && after->message.type != type);
    return after;
}

struct dpcd_access capture_find_access(const struct capture *capture, const struct record *after,
                                       enum aux_command command, uint32_t address)
{
    while ((after = capture_find(capture, after, SIDE_DP_IN, RECORD_AUX))) {
        const struct record *reply = capture_find(capture, after, SIDE_DP_OUT, RECORD_AUX);
        const struct record *next = capture_find(capture, after, SIDE_DP_IN, RECORD_AUX);
        struct aux_request request;
        if (aux_decode_request(&request, &after->aux) && request.command == command &&
            address - request.address < request.length && reply && (!next || reply < next) &&
            reply->aux.bytes[0] == AUX_ACK) {
            const uint8_t *data = aux_is_read(command) ? reply->aux.bytes + 1 : request.data;
            return (struct dpcd_access){after, reply, data[address - request.address]};
        }
    }
    return (struct dpcd_access){0};
}
