#include "fuzz/fuzz.h"
#include "wire/aux_path.h"

enum { CRC_BYTES = 4 };

static void repair(struct record *record)
{
    struct packet *packet = &record->packet;
    const uint32_t bytes = packet_bytes(packet);
    packet->header = with_hec(packet->header & ~0xffU);
    if (record->path == PATH_KIND_CONTROL && bytes >= CRC_BYTES) {
        store_word(packet->payload + bytes - CRC_BYTES, crc32c(packet->payload, bytes - CRC_BYTES));
    } else if (record->path == PATH_KIND_AUX && packet_pdf(packet) == PDF_AUX && bytes > CRC_BYTES) {
        struct aux_message message = {.length = min_u32(bytes - CRC_BYTES - 1, AUX_MAX_BYTES)};
        memcpy(message.bytes, packet->payload + CRC_BYTES, message.length);
        aux_packet_encode(&message, packet->payload);
    } else {
        store_word(packet->payload, with_ecc(load_word(packet->payload) & ~0xffU));
    }
}

bool record_take(struct record *record, const uint8_t **data, size_t *size)
{
    const size_t front_bytes = 1 + HEADER_BYTES;
    if (*size < front_bytes) {
        return false;
    }
    *record = (struct record){.flags = **data, .packet.header = load_word(*data + 1)};
    record->path = (enum packet_path)(field_get(record->flags, RECORD_PATH) % (PATH_KIND_LINK + 1));
    record->payload_bytes = (uint32_t)min_u64(packet_bytes(&record->packet), *size - front_bytes);
    memcpy(record->packet.payload, *data + front_bytes, record->payload_bytes);
    *data += front_bytes + record->payload_bytes;
    *size -= front_bytes + record->payload_bytes;
    if (field_get(record->flags, RECORD_REPAIR)) {
        repair(record);
    }
    return true;
}
