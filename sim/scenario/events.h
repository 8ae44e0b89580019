/*
 * Scripted events: their keys, and the checks that tie each to what it acts on. script.h carries them out.
 */
#pragma once

#include "scenario/scenario.h"

enum action { DO_PLUG, DO_UNPLUG, DO_SET_MODE, DO_REQUEST_BW, DO_START, DO_STOP };

struct event {
    uint64_t at_ps;
    enum action action;
    const char *tunnel_name, *stream_name, *router_name, *traffic_name;
    struct picture_spec picture;
    uint64_t rate_bps;
    /* Worked out. Each is NULL unless it is acted on. */
    const struct tunnel_spec *tunnel;
    const struct stream_spec *stream;
    const struct router_spec *router;
    const struct traffic_spec *traffic;
    struct stream_wish wish;
};

/* Problems are reported below the present path, which is the event's. */
bool event_resolve(struct event *event, struct scenario *scenario, struct problem *problem);
