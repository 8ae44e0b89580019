#include "manager/procedures.h"

#define POLL_TIMEOUT_PS (500 * MS)
#define POLL_PAUSE_PS (10 * US)

static struct config_address address_of(const struct known_adapter *adapter, enum config_space space,
                                        uint32_t offset)
{
    return (struct config_address){adapter->router->route, space, adapter->number, offset};
}

bool read_words(struct manager *manager, const struct known_adapter *adapter, enum config_space space,
                uint32_t offset, uint32_t *words, uint32_t count)
{
    memset(words, 0, count * sizeof *words);
    return !adapter->router->is_gone &&
           control_read(&manager->channel, address_of(adapter, space, offset), words, count);
}

void write_words(struct manager *manager, const struct known_adapter *adapter, enum config_space space,
                 uint32_t offset, const uint32_t *words, uint32_t count)
{
    if (!adapter->router->is_gone) {
        control_write(&manager->channel, address_of(adapter, space, offset), words, count);
    }
}

static uint32_t offset_of(const struct known_adapter *adapter, struct reg reg)
{
    const struct block_layout *layout = &BLOCK_LAYOUTS[reg.block];
    const uint8_t *capabilities =
        layout->space == SPACE_ROUTER ? adapter->router->capabilities : adapter->capabilities;
    return (uint32_t)capabilities[layout->capability] + reg.word;
}

static bool read_one(struct manager *manager, const struct known_adapter *adapter, struct reg reg,
                     uint32_t *word)
{
    return read_words(manager, adapter, BLOCK_LAYOUTS[reg.block].space, offset_of(adapter, reg), word, 1);
}

uint32_t read_word_of(struct manager *manager, const struct known_adapter *adapter, struct reg reg)
{
    uint32_t word = 0;
    read_one(manager, adapter, reg, &word);
    return word;
}

void change_fields(struct manager *manager, const struct known_adapter *adapter, const struct change *changes,
                   size_t count)
{
    const struct reg first = changes[0].reg;
    uint32_t word = 0;
    if (!read_one(manager, adapter, first, &word)) {
        return;
    }
    for (size_t i = 0; i < count; i++) {
        INVARIANT(changes[i].reg.word == first.word);
        word = field_set(word, changes[i].reg.bits, changes[i].value);
    }
    write_words(manager, adapter, BLOCK_LAYOUTS[first.block].space, offset_of(adapter, first), &word, 1);
}

bool poll_field(struct manager *manager, const struct known_adapter *adapter, struct reg reg, uint32_t value)
{
    const uint64_t deadline_ps = manager_now(manager) + POLL_TIMEOUT_PS;
    uint32_t word = 0;
    while (read_one(manager, adapter, reg, &word) && manager_now(manager) < deadline_ps) {
        if (field_get(word, reg.bits) == value) {
            return true;
        }
        task_sleep(manager->channel.task, POLL_PAUSE_PS);
    }
    return false;
}

bool operate(struct manager *manager, struct known_router *router, enum router_operation operation,
             uint32_t metadata)
{
    const struct known_adapter *own = &router->adapters[0];
    const uint32_t words[] = {metadata, field_of(ROUTER_CS_26_OPCODE.bits, operation) |
                                            field_mask(ROUTER_CS_26_OPERATION_VALID.bits)};
    write_words(manager, own, SPACE_ROUTER, ROUTER_CS_25_METADATA.word, words, COUNT_OF(words));
    return poll_field(manager, own, ROUTER_CS_26_OPERATION_VALID, 0) &&
           !(read_word_of(manager, own, ROUTER_CS_26_STATUS) &
             (field_mask(ROUTER_CS_26_STATUS.bits) | field_mask(ROUTER_CS_26_NOT_SUPPORTED.bits)));
}
