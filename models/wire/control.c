#include "wire/control.h"

FIELD(ROUTE_HIGH, 21, 0);
FIELD(ROUTE_TO_MANAGER, 31, 31);

FIELD(ADDRESS_OFFSET, 12, 0);
FIELD(ADDRESS_LENGTH, 18, 13);
FIELD(ADDRESS_ADAPTER, 24, 19);
FIELD(ADDRESS_SPACE, 26, 25);
FIELD(ADDRESS_SEQUENCE, 28, 27);

FIELD(NOTIFICATION_EVENT, 7, 0);
FIELD(NOTIFICATION_ADAPTER, 13, 8);
FIELD(NOTIFICATION_PG, 31, 30);
enum { PG_PLUG = 2, PG_UNPLUG = 3 };

FIELD(HOT_PLUG_ADAPTER, 5, 0);
FIELD(HOT_PLUG_UPG, 31, 31);

static uint32_t data_words(const struct control_message *message)
{
    return message->type == (message->to_manager ? CONTROL_READ : CONTROL_WRITE) ? message->length : 0;
}

static uint32_t words_before_crc(const struct control_message *message)
{
    return message->type == CONTROL_NOTIFICATION_ACK ? 2 : 3 + data_words(message);
}

static uint32_t third_word(const struct control_message *message)
{
    if (message->type == CONTROL_HOT_PLUG) {
        return field_of(HOT_PLUG_ADAPTER, message->adapter) | field_of(HOT_PLUG_UPG, message->is_unplug);
    }
    if (message->type == CONTROL_NOTIFICATION) {
        const uint32_t pg = message->is_unplug ? PG_UNPLUG : PG_PLUG;
        return field_of(NOTIFICATION_EVENT, message->event) |
               field_of(NOTIFICATION_ADAPTER, message->adapter) |
               field_of(NOTIFICATION_PG, message->event == HP_ACK ? pg : 0);
    }
    return field_of(ADDRESS_OFFSET, message->offset) | field_of(ADDRESS_LENGTH, message->length) |
           field_of(ADDRESS_ADAPTER, message->adapter) | field_of(ADDRESS_SPACE, message->space) |
           field_of(ADDRESS_SEQUENCE, message->sequence);
}

static void read_third_word(struct control_message *message, uint32_t word)
{
    if (message->type == CONTROL_HOT_PLUG) {
        message->adapter = field_get(word, HOT_PLUG_ADAPTER);
        message->is_unplug = field_get(word, HOT_PLUG_UPG);
    } else if (message->type == CONTROL_NOTIFICATION) {
        message->event = (enum event_code)field_get(word, NOTIFICATION_EVENT);
        message->adapter = field_get(word, NOTIFICATION_ADAPTER);
        message->is_unplug = field_get(word, NOTIFICATION_PG) == PG_UNPLUG;
    } else if (message->type != CONTROL_NOTIFICATION_ACK) {
        message->offset = field_get(word, ADDRESS_OFFSET);
        message->length = field_get(word, ADDRESS_LENGTH);
        message->adapter = field_get(word, ADDRESS_ADAPTER);
        message->space = (enum config_space)field_get(word, ADDRESS_SPACE);
        message->sequence = field_get(word, ADDRESS_SEQUENCE);
    }
}

uint32_t control_encode(const struct control_message *message, uint8_t payload[MAX_PAYLOAD_BYTES])
{
    INVARIANT(data_words(message) <= CONTROL_MAX_WORDS);
    store_word(payload, field_of(ROUTE_HIGH, (uint32_t)(message->route >> 32)) |
                            field_of(ROUTE_TO_MANAGER, message->to_manager));
    store_word(payload + 4, (uint32_t)message->route);
    store_word(payload + 8, third_word(message));
    for (uint32_t i = 0; i < data_words(message); i++) {
        store_word(payload + 12 + 4 * i, message->data[i]);
    }
    const uint32_t bytes = 4 * words_before_crc(message);
    store_word(payload + bytes, crc32c(payload, bytes));
    return bytes + 4;
}

bool control_decode(struct control_message *message, uint32_t pdf, const uint8_t *payload, uint32_t bytes)
{
    if (pdf < CONTROL_READ || pdf > CONTROL_HOT_PLUG || bytes < 12 || bytes > MAX_PAYLOAD_BYTES ||
        load_word(payload + bytes - 4) != crc32c(payload, bytes - 4)) {
        return false;
    }
    *message = (struct control_message){
        .type = (enum control_type)pdf,
        .route = (uint64_t)field_get(load_word(payload), ROUTE_HIGH) << 32 | load_word(payload + 4),
        .to_manager = field_get(load_word(payload), ROUTE_TO_MANAGER),
    };
    read_third_word(message, load_word(payload + 8));
    if (bytes != 4 * words_before_crc(message) + 4) {
        return false;
    }
    for (uint32_t i = 0; i < data_words(message); i++) {
        message->data[i] = load_word(payload + 12 + 4 * i);
    }
    return true;
}
