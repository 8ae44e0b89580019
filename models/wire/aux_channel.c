#include "wire/aux_channel.h"

#include <string.h>

struct aux_message aux_encode_request(const struct aux_request *request)
{
    INVARIANT(request->length <= AUX_MAX_DATA);
    struct aux_message message = {
        .length = 3,
        .bytes = {(uint8_t)(request->command << 4 | request->address >> 16), (uint8_t)(request->address >> 8),
                  (uint8_t)request->address},
    };
    if (request->length > 0) {
        message.bytes[message.length++] = (uint8_t)(request->length - 1);
    }
    if (!aux_is_read(request->command)) {
        memcpy(message.bytes + message.length, request->data, request->length);
        message.length += request->length;
    }
    return message;
}

bool aux_decode_request(struct aux_request *request, const struct aux_message *message)
{
    const uint8_t *bytes = message->bytes;
    *request = (struct aux_request){
        .command = (enum aux_command)(bytes[0] >> 4),
        .address = (uint32_t)((bytes[0] & 0xf) << 16 | bytes[1] << 8 | bytes[2]),
        .length = message->length > 3 ? bytes[3] + 1U : 0,
    };
    if (message->length <= 3) {
        return message->length == 3 && !aux_is_native(request->command);
    }
    const uint32_t data_bytes = aux_is_read(request->command) ? 0 : request->length;
    if (request->length > AUX_MAX_DATA || message->length != 4 + data_bytes) {
        return false;
    }
    memcpy(request->data, bytes + 4, data_bytes);
    return true;
}

struct aux_message aux_reply(enum aux_reply_code code, const uint8_t *data, uint32_t length)
{
    INVARIANT(length <= AUX_MAX_DATA);
    struct aux_message message = {.length = 1 + length, .bytes = {(uint8_t)code}};
    if (length > 0) {
        memcpy(message.bytes + 1, data, length);
    }
    return message;
}

bool aux_message_equal(const struct aux_message *a, const struct aux_message *b)
{
    return a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0;
}
