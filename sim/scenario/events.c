#include "scenario/events.h"

#include "scenario/keys.h"
#include "scenario/modes.h"

static const char *const ACTION_NAMES[] = {"plug", "unplug", "set_mode", "request_bw", "start", "stop", NULL};

/* Key names, each between spaces. */
static const struct {
    const char *needs, *takes;
} ACTION_KEYS[] = {
    [DO_PLUG] = {"", " tunnel stream router "},
    [DO_UNPLUG] = {"", " tunnel stream router "},
    [DO_SET_MODE] = {" tunnel mode ", " stream timing bpc encoding dsc_bpp dsc_slices fallback "},
    [DO_REQUEST_BW] = {" tunnel rate ", ""},
    [DO_START] = {" traffic ", ""},
    [DO_STOP] = {" traffic ", ""},
};

/* clang-format off */
#define EVENT(member) FIELD_OF(struct event, member)
#define AS_STREAM .if_absent = "the stream's"
const struct key EVENT_KEYS[] = {
    {"at", KEY_TIME, EVENT(at_ps), "", .most = (int64_t)LONGEST_DURATION_PS},
    {"do", KEY_CHOICE, EVENT(action),
     "`plug` and `unplug` take a tunnel, a tunnel and a stream, or a router. `set_mode` takes a tunnel and a mode, `request_bw` a tunnel and a rate, and `start` and `stop` traffic.",
     .choices = ACTION_NAMES},
    {"tunnel", KEY_TEXT, EVENT(tunnel_name), "", .if_absent = "none"},
    {"stream", KEY_TEXT, EVENT(stream_name), "", .if_absent = "for `set_mode`, the tunnel's only one"},
    {"router", KEY_TEXT, EVENT(router_name), "Everything below it comes and goes with it.", .if_absent = "none"},
    {"traffic", KEY_TEXT, EVENT(traffic_name), "", .if_absent = "none"},
    {"mode", KEY_TEXT, EVENT(picture.mode), "The stream's new first choice.", .if_absent = "none"},
    {"timing", KEY_TIMING, EVENT(picture.timing.source), "", AS_STREAM, .choices = TIMING_NAMES, .members = TOTALS_KEYS},
    {"bpc", KEY_INTEGER, EVENT(picture.bpc), "", AS_STREAM, .least = 6, .most = 16},
    {"encoding", KEY_CHOICE, EVENT(picture.encoding), "", AS_STREAM, .choices = ENCODING_NAMES},
    {"dsc_bpp", KEY_SIXTEENTHS, EVENT(picture.dsc_bpp_x16), "", AS_STREAM, .least = 4 * 16, .most = 48 * 16, .word = "off"},
    {"dsc_slices", KEY_INTEGER, EVENT(picture.dsc_slices), "", AS_STREAM, .least = 1, .most = MAX_DSC_SLICES},
    {"fallback", KEY_TEXT_LIST, EVENT(picture.fallback), "", AS_STREAM, .most = MAX_MODE_CHOICES - 1},
    {"rate", KEY_RATE, EVENT(rate_bps), "A raw request, made whatever the streams need and whatever the estimate says.",
     .if_absent = "none", .most = INT64_C(255000000000)},
    {0},
};
/* clang-format on */

static bool lists(const char *names, const char *name)
{
    char spaced[32] = {0};
    text_append(spaced, sizeof spaced, " %s ", name);
    return strstr(names, spaced) != NULL;
}

static bool has_right_keys(const struct event *event, struct problem *problem)
{
    const char *needs = ACTION_KEYS[event->action].needs;
    for (const struct key *key = EVENT_KEYS; key->name; key++) {
        const bool is_given = !key_is_absent(key, (const char *)event);
        const bool is_needed = lists(needs, key->name);
        if (key->if_absent && is_given != is_needed && !lists(ACTION_KEYS[event->action].takes, key->name)) {
            problem_enter(problem, key->name);
            return complain(
                problem, is_given ? "\"%s\" does not take this key" : "this key is missing: \"%s\" needs it",
                ACTION_NAMES[event->action]);
        }
    }
    return true;
}

static bool find_targets(struct event *event, const struct scenario *scenario, struct problem *problem)
{
    const size_t length = problem_enter(problem, "tunnel");
    if (event->tunnel_name && !(event->tunnel = scenario_tunnel(scenario, event->tunnel_name, problem))) {
        return false;
    }
    problem_leave(problem, length);
    problem_enter(problem, "stream");
    if (event->tunnel && event->stream_name &&
        !(event->stream = scenario_stream(event->tunnel, event->stream_name, problem))) {
        return false;
    }
    problem_leave(problem, length);
    problem_enter(problem, "router");
    if (event->router_name && !(event->router = scenario_router(scenario, event->router_name, problem))) {
        return false;
    }
    if (event->router == scenario->host) {
        return complain(problem, "the host router has no cable to plug or unplug");
    }
    problem_leave(problem, length);
    problem_enter(problem, "traffic");
    if (event->traffic_name && !(event->traffic = scenario_traffic(scenario, event->traffic_name, problem))) {
        return false;
    }
    problem_leave(problem, length);
    return true;
}

static uint32_t given_or(uint32_t given, uint32_t otherwise)
{
    return given == ABSENT ? otherwise : given;
}

static bool resolve_mode(struct event *event, struct scenario *scenario, struct problem *problem)
{
    const struct tunnel_spec *tunnel = event->tunnel;
    if (!event->stream && tunnel->stream_count != 1) {
        problem_enter(problem, "stream");
        return complain(problem, "this key is missing: the tunnel has %u streams", tunnel->stream_count);
    }
    event->stream = event->stream ? event->stream : tunnel->streams;
    const struct picture_spec *usual = &event->stream->picture;
    struct picture_spec picture = event->picture;
    if ((uint32_t)picture.timing.source == ABSENT) {
        const enum timing_source standard = tunnel->edid_path ? FROM_EDID : FROM_CVT_RB2;
        const bool keeps_timing =
            usual->timing.source != FROM_TOTALS || words_match(picture.mode, usual->mode);
        picture.timing = keeps_timing ? usual->timing : (struct timing_spec){.source = standard};
    }
    picture.bpc = given_or(picture.bpc, usual->bpc);
    picture.encoding = (enum pixel_encoding)given_or(picture.encoding, usual->encoding);
    picture.dsc_bpp_x16 = given_or(picture.dsc_bpp_x16, usual->dsc_bpp_x16);
    picture.dsc_slices = given_or(picture.dsc_slices, usual->dsc_slices);
    picture.fallback = picture.fallback.texts ? picture.fallback : usual->fallback;
    if (picture.dsc_bpp_x16 && !tunnel->dptx.fec) {
        problem_enter(problem, "dsc_bpp");
        return complain(problem, "DSC needs FEC, so set the tunnel's dptx.fec");
    }
    const bool is_made = modes_make_wish(&event->wish, &picture, tunnel, &scenario->arena, problem);
    event->wish.audio = event->stream->audio;
    return is_made;
}

bool event_resolve(struct event *event, struct scenario *scenario, struct problem *problem)
{
    if (!has_right_keys(event, problem) || !find_targets(event, scenario, problem)) {
        return false;
    }
    if (event->action <= DO_UNPLUG &&
        (!event->tunnel == !event->router || (event->stream_name && !event->tunnel))) {
        return complain(problem, "\"%s\" needs a tunnel, a tunnel and a stream, or a router",
                        ACTION_NAMES[event->action]);
    }
    if (event->action == DO_REQUEST_BW && !scenario->manager.offers_allocation) {
        return complain(problem, "\"request_bw\" needs connection_manager.bw_allocation");
    }
    return event->action != DO_SET_MODE || resolve_mode(event, scenario, problem);
}
