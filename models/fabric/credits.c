#include "fabric/credits.h"

#include "fabric/egress.h"

static void want_grant(struct egress *egress, uint32_t slot, uint64_t delay_ps)
{
    struct credits *credits = &egress->credits;
    credits->ungranted_slots |= UINT64_C(1) << slot;
    credits->grant_due_ps = min_u64(credits->grant_due_ps, timer_now(&egress->timer) + delay_ps);
    egress_wake(egress, credits->grant_due_ps);
}

/* The shared account outlives its paths, so a new size adds to its running count. */
void credits_open(struct egress *egress, uint32_t hop_id, uint32_t buffers)
{
    const uint32_t slot = slot_of_hop_id(hop_id);
    struct credits *credits = &egress->credits;
    credits->receiving[slot].allocated += (uint8_t)(buffers - credits->receiving[slot].buffers);
    credits->receiving[slot].buffers = (uint8_t)buffers;
    want_grant(egress, slot, 0);
}

void credits_close(struct egress *egress, uint32_t hop_id)
{
    const uint32_t slot = slot_of_hop_id(hop_id);
    memset(&egress->credits.receiving[slot], 0, sizeof egress->credits.receiving[slot]);
    egress->credits.ungranted_slots &= ~(UINT64_C(1) << slot);
}

void credits_release(struct egress *egress, uint32_t hop_id)
{
    const uint32_t slot = slot_of_hop_id(hop_id);
    struct credits *credits = &egress->credits;
    credits->receiving[slot].allocated++;
    const bool is_batch =
        ++credits->receiving[slot].ungranted >= credits_per_grant(credits->receiving[slot].buffers);
    want_grant(egress, slot, is_batch ? 0 : GRANT_PATIENCE_PS);
}

struct packet *credits_make_grant(struct credits *credits, struct packet_pool *pool)
{
    credits->grant_due_ps = NEVER;
    if (!credits->ungranted_slots) {
        return NULL;
    }
    struct packet *packet = packet_take(pool, OWNER_CREDITS);
    uint32_t bytes = 0;
    FOR_EACH_BIT (slot, credits->ungranted_slots) {
        const uint32_t account =
            slot ? field_of(CREDIT_RECORD_HOP_ID, (uint32_t)slot + HOP_ID_FIRST_TUNNEL - 1)
                 : field_of(CREDIT_RECORD_SHARED, 1);
        store_word(packet->payload + bytes,
                   with_ecc(account | field_of(CREDIT_RECORD_ALLOCATED, credits->receiving[slot].allocated)));
        bytes += 4;
        credits->receiving[slot].ungranted = 0;
    }
    credits->ungranted_slots = 0;
    packet->header = transport_header(PDF_CREDIT_GRANT, HOP_ID_CREDIT, bytes);
    return packet;
}

void credits_take_grant(struct egress *egress, const struct packet *grant)
{
    for (uint32_t offset = 0; offset + 4 <= packet_bytes(grant); offset += 4) {
        uint32_t record = load_word(grant->payload + offset);
        if (check_ecc(&record) == CHECK_FAILED || field_get(record, CREDIT_RECORD_HOP_ID) > MAX_LANE_HOP_ID) {
            continue;
        }
        const uint32_t slot = slot_of_hop_id(field_get(record, CREDIT_RECORD_HOP_ID));
        egress->credits.sending[slot].limit = (uint8_t)field_get(record, CREDIT_RECORD_ALLOCATED);
    }
    egress_review_starved(egress);
}
