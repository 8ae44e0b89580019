#include "fabric/packet.h"

enum { PACKETS_PER_GROWTH = 64 };

void packet_pool_grow(struct packet_pool *pool)
{
    struct packet *packets = ARENA_NEW(pool->arena, struct packet, PACKETS_PER_GROWTH);
    for (size_t i = 0; i < PACKETS_PER_GROWTH; i++) {
        packets[i].next = pool->spare;
        pool->spare = &packets[i];
    }
}

static void deliver_head(struct timer *timer)
{
    struct delay_line *line = OWNER_OF(timer, struct delay_line, timer);
    struct packet *packet = queue_pop(&line->queue);
    if (line->queue.head) {
        timer_arm_at(timer, line->queue.head->ready_ps);
    }
    if (line->deliver(line, packet) == PACKET_CONSUMED) {
        packet_return(line->pool, packet);
    }
}

void delay_line_init(struct delay_line *line, struct scheduler *scheduler, struct packet_pool *pool,
                     packet_handler *deliver)
{
    *line = (struct delay_line){.pool = pool, .deliver = deliver};
    timer_init(&line->timer, scheduler, deliver_head);
}

void delay_line_push(struct delay_line *line, struct packet *packet)
{
    struct packet_queue *queue = &line->queue;
    if (queue->count == 0 || queue->tail->ready_ps <= packet->ready_ps) {
        queue_push(queue, packet);
    } else {
        struct packet **link = &queue->head;
        while ((*link)->ready_ps <= packet->ready_ps) {
            link = &(*link)->next;
        }
        packet->next = *link;
        *link = packet;
        queue->count++;
    }
    timer_arm_by(&line->timer, packet->ready_ps);
}

void delay_line_clear(struct delay_line *line)
{
    while (line->queue.count > 0) {
        packet_return(line->pool, queue_pop(&line->queue));
    }
    timer_cancel(&line->timer);
}

struct packet *packet_from_control(struct packet_pool *pool, const struct control_message *message,
                                   uint64_t ready_ps)
{
    struct packet *packet = packet_take(pool, OWNER_CONTROL);
    packet->header =
        transport_header(message->type, HOP_ID_CONTROL, control_encode(message, packet->payload));
    packet->ready_ps = ready_ps;
    return packet;
}
