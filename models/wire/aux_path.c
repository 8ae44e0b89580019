#include "wire/aux_path.h"

FIELD(SET_CONFIG_LR0, 8, 8);
FIELD(SET_CONFIG_LC, 11, 9);
FIELD(SET_CONFIG_RESERVED_ONE, 12, 12);
FIELD(SET_CONFIG_LR1, 13, 13);
FIELD(SET_CONFIG_TPS, 15, 14);
FIELD(SET_CONFIG_TYPE, 22, 16);
FIELD(SET_CONFIG_DATA, 31, 24);

enum { CRC_BYTES = 4, CRC_SPAN_BYTES = AUX_MAX_BYTES + 1 };

uint32_t set_config_encode(const struct set_config *message)
{
    return with_ecc(field_of(SET_CONFIG_LR0, message->link.rate) |
                    field_of(SET_CONFIG_LC, message->link.lanes) | field_of(SET_CONFIG_RESERVED_ONE, 1) |
                    field_of(SET_CONFIG_LR1, message->link.rate >> 1) |
                    field_of(SET_CONFIG_TPS, message->tps) | field_of(SET_CONFIG_TYPE, message->type) |
                    field_of(SET_CONFIG_DATA, message->data));
}

struct set_config set_config_decode(uint32_t word)
{
    return (struct set_config){
        .type = (enum set_config_type)field_get(word, SET_CONFIG_TYPE),
        .data = (uint8_t)field_get(word, SET_CONFIG_DATA),
        .link = {(enum dp_rate)(field_get(word, SET_CONFIG_LR1) << 1 | field_get(word, SET_CONFIG_LR0)),
                 dp_usable_lanes(field_get(word, SET_CONFIG_LC))},
        .tps = (uint8_t)field_get(word, SET_CONFIG_TPS),
    };
}

/* Always over 21 bytes, padded with zeros that are not sent (CTS 10.3.4.2.1.1). */
static uint32_t padded_crc(const uint8_t *bytes, uint32_t count)
{
    uint8_t padded[CRC_SPAN_BYTES] = {0};
    memcpy(padded, bytes, count);
    return crc32c(padded, sizeof padded);
}

uint32_t aux_packet_encode(const struct aux_message *message, uint8_t *payload)
{
    store_word(payload, padded_crc(message->bytes, message->length));
    memcpy(payload + CRC_BYTES, message->bytes, message->length);
    payload[CRC_BYTES + message->length] = 0;
    return CRC_BYTES + message->length + 1;
}

bool aux_packet_decode(struct aux_message *message, const uint8_t *payload, uint32_t bytes)
{
    if (bytes < CRC_BYTES + 2 || bytes > CRC_BYTES + CRC_SPAN_BYTES ||
        load_word(payload) != padded_crc(payload + CRC_BYTES, bytes - CRC_BYTES)) {
        return false;
    }
    *message = (struct aux_message){.length = bytes - CRC_BYTES - 1};
    memcpy(message->bytes, payload + CRC_BYTES, message->length);
    return true;
}
