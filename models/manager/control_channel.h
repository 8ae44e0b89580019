/*
 * A manager's end of the host interface (Guide 2, 4): requests with their retries, and the acknowledgement
 * of events. It is the only way that a manager learns or changes anything.
 */
#pragma once

#include "fabric/packet.h"
#include "kernel/probe.h"
#include "kernel/task.h"
#include "wire/registers.h"

/* A packet has been handed to the host interface, or has come from it. */
struct control_event {
    uint64_t time_ps;
    const struct packet *packet;
    const struct control_message *message;
    bool is_unexpected; /* a response that no request was waiting for */
};
PROBE_TYPE(control, struct control_event)

struct router;

struct control_channel {
    struct task *task;
    struct router *host;
    struct delay_line inbox;
    uint64_t latency_ps; /* through the host interface and the software above it, each way */
    /* A hot plug event or a DP_BW notification, already acknowledged. Not called in the task. */
    void (*take_event)(struct control_channel *channel, const struct control_message *event);
    struct control_message request;
    enum { ACCESS_IDLE, ACCESS_PENDING, ACCESS_ANSWERED, ACCESS_FAILED } state;
    struct control_probe probe;
};

/* Gives `host` its host interface. The caller then sets `take_event`. */
void control_channel_init(struct control_channel *channel, struct task *task, struct router *host,
                          uint64_t latency_ps);

struct config_address {
    uint64_t route;
    enum config_space space;
    uint32_t adapter;
    uint32_t offset;
};

/* From the task. False if a router refused, or none answered four tries; a read then gives zeros. */
bool control_read(struct control_channel *channel, struct config_address address, uint32_t *words,
                  uint32_t count);
bool control_write(struct control_channel *channel, struct config_address address, const uint32_t *words,
                   uint32_t count);

/* Fails the request that is under way if it is for this router, which is known to have gone. */
void control_give_up_on(struct control_channel *channel, uint64_t route);
