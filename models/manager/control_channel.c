#include "manager/control_channel.h"

#include "fabric/router.h"

#define RESPONSE_TIMEOUT_PS (100 * MS)

enum { TRIES = 4, SEQUENCE_NUMBERS = 4 };

static void send(struct control_channel *channel, const struct control_message *message)
{
    const uint64_t now_ps = task_now(channel->task);
    struct packet *packet = packet_from_control(channel->inbox.pool, message, now_ps + channel->latency_ps);
    control_probe_emit(&channel->probe, &(struct control_event){now_ps, packet, message, false});
    router_accept_control(channel->host, packet);
}

static bool is_event(const struct control_message *message)
{
    return message->type == CONTROL_HOT_PLUG ||
           (message->type == CONTROL_NOTIFICATION && message->event == DP_BW);
}

static void acknowledge(struct control_channel *channel, const struct control_message *event)
{
    const bool is_plug = event->type == CONTROL_HOT_PLUG;
    send(channel, &(struct control_message){.type = is_plug ? CONTROL_NOTIFICATION : CONTROL_NOTIFICATION_ACK,
                                            .route = event->route,
                                            .adapter = event->adapter,
                                            .event = HP_ACK,
                                            .is_unplug = event->is_unplug});
}

/*
 * An error has no sequence number, so it may be about an earlier packet to a router that has since gone. A
 * port that would not pass a packet on fails only a request that has to go through it.
 */
static bool refuses(const struct control_message *error, const struct control_message *request)
{
    if (error->event == ERR_ADDR || error->event == ERR_LEN) {
        return true;
    }
    const uint32_t depth = route_depth(error->route);
    return depth < route_depth(request->route) &&
           request->route % (UINT64_C(1) << 8 * depth) == error->route &&
           route_step(request->route, depth) == error->adapter;
}

static bool answers(const struct control_message *message, const struct control_message *request)
{
    if (message->type == CONTROL_NOTIFICATION) {
        return !is_event(message) && refuses(message, request);
    }
    return message->type == request->type && message->route == request->route &&
           message->sequence == request->sequence && message->length == request->length;
}

static enum packet_fate receive(struct delay_line *line, struct packet *packet)
{
    struct control_channel *channel = OWNER_OF(line, struct control_channel, inbox);
    struct control_message message;
    if (!control_decode(&message, packet_pdf(packet), packet->payload, packet_bytes(packet))) {
        return PACKET_CONSUMED;
    }
    const bool is_awaited = channel->state == ACCESS_PENDING && answers(&message, &channel->request);
    control_probe_emit(&channel->probe, &(struct control_event){task_now(channel->task), packet, &message,
                                                                !is_event(&message) && !is_awaited});
    if (is_event(&message)) {
        acknowledge(channel, &message);
        channel->take_event(channel, &message);
    } else if (is_awaited) {
        channel->state = message.type == CONTROL_NOTIFICATION ? ACCESS_FAILED : ACCESS_ANSWERED;
        memcpy(channel->request.data, message.data, sizeof message.data);
        task_wake(channel->task);
    }
    return PACKET_CONSUMED;
}

static bool transact(struct control_channel *channel, enum control_type type, struct config_address address,
                     uint32_t count)
{
    struct control_message *request = &channel->request;
    request->type = type;
    request->route = address.route;
    request->space = address.space;
    request->adapter = address.adapter;
    request->offset = address.offset;
    request->length = count;
    channel->state = ACCESS_PENDING;
    for (int tries = 0; tries < TRIES && channel->state == ACCESS_PENDING; tries++) {
        const uint64_t deadline_ps = task_now(channel->task) + RESPONSE_TIMEOUT_PS;
        request->sequence = (request->sequence + 1) % SEQUENCE_NUMBERS;
        send(channel, request);
        while (channel->state == ACCESS_PENDING && task_wait(channel->task, deadline_ps)) {
        }
    }
    const bool is_answered = channel->state == ACCESS_ANSWERED;
    channel->state = ACCESS_IDLE;
    return is_answered;
}

bool control_read(struct control_channel *channel, struct config_address address, uint32_t *words,
                  uint32_t count)
{
    INVARIANT(count <= CONTROL_MAX_WORDS);
    const bool is_answered = transact(channel, CONTROL_READ, address, count);
    for (uint32_t i = 0; i < count; i++) {
        words[i] = is_answered ? channel->request.data[i] : 0;
    }
    return is_answered;
}

bool control_write(struct control_channel *channel, struct config_address address, const uint32_t *words,
                   uint32_t count)
{
    INVARIANT(count <= CONTROL_MAX_WORDS);
    memcpy(channel->request.data, words, count * sizeof *words);
    return transact(channel, CONTROL_WRITE, address, count);
}

void control_give_up_on(struct control_channel *channel, uint64_t route)
{
    if (channel->state == ACCESS_PENDING && channel->request.route == route) {
        channel->state = ACCESS_FAILED;
        task_wake(channel->task);
    }
}

void control_channel_init(struct control_channel *channel, struct task *task, struct router *host,
                          uint64_t latency_ps)
{
    *channel = (struct control_channel){.task = task, .host = host, .latency_ps = latency_ps};
    delay_line_init(&channel->inbox, host->fabric->scheduler, &host->fabric->pool, receive);
    router_add_host_interface(host, &channel->inbox, latency_ps);
}
