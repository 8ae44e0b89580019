#include "scenario/modes.h"

#include "scenario/keys.h"

enum { WIDEST_SLICE_PIXELS = 2560, FASTEST_SLICE_KHZ = 340000 };

struct mode_name mode_name_of(const struct video_timing *timing)
{
    const uint32_t millihz = timing_refresh_millihz(timing);
    const uint32_t hz = (millihz + 500) / 1000;
    struct mode_name name = {{0}};
    text_append(name.text, sizeof name.text, "%ux%u@", timing->h_active, timing->v_active);
    if (hz % 6 == 0 && timing_distance_millihz(timing, (uint32_t)mul_div(hz, 1000000, 1001)) <= 1) {
        text_append(name.text, sizeof name.text, "%u.%02u", (millihz + 5) / 1000, (millihz + 5) % 1000 / 10);
    } else {
        text_append(name.text, sizeof name.text, "%u", hz);
    }
    return name;
}

static bool refuse_unlisted(const struct edid *edid, const char *mode, struct problem *problem)
{
    complain(problem, "the EDID does not list %s; set `timing` to send it anyway. It lists", mode);
    for (uint32_t i = 0; i < edid->timing_count; i++) {
        complain_more(problem, "%s %s", i ? "," : "", mode_name_of(&edid->timings[i]).text);
    }
    return false;
}

static bool timing_of_totals(struct video_timing *timing, struct video_mode mode,
                             const struct timing_spec *spec, struct problem *problem)
{
    if (!timing_from_totals(timing, mode, (uint32_t)((spec->pixel_clock_hz + 500) / 1000), spec->h_total,
                            spec->v_total)) {
        return complain(problem, "a timing of %ux%u in all leaves no room to blank a %ux%u picture",
                        spec->h_total, spec->v_total, mode.width, mode.height);
    }
    const uint32_t millihz = timing_refresh_millihz(timing);
    return timing_distance_millihz(timing, mode.refresh_millihz) <= mode.refresh_millihz / 20 ||
           complain(problem, "its timing gives %u.%03u Hz, which is more than 5%% off this mode's rate",
                    millihz / 1000, millihz % 1000);
}

static bool find_timing(struct video_timing *timing, const char *text, const struct timing_spec *spec,
                        const struct edid *edid, struct problem *problem)
{
    struct video_mode mode;
    if (!video_mode_parse(&mode, text)) {
        return complain(problem, "expected a mode such as \"3840x2160@60\", not \"%.60s\"", text);
    }
    if (mode.width < MIN_ACTIVE_PIXELS || mode.width > MAX_ACTIVE_PIXELS) {
        return complain(problem, "a width of %u is out of range: expected %d to %d pixels", mode.width,
                        MIN_ACTIVE_PIXELS, MAX_ACTIVE_PIXELS);
    }
    if (spec->source == FROM_TOTALS) {
        return timing_of_totals(timing, mode, spec, problem);
    }
    if (spec->source == FROM_EDID) {
        INVARIANT(edid != NULL);
        const struct video_timing *listed = edid_find(edid, mode);
        *timing = listed ? *listed : (struct video_timing){0};
        return listed || refuse_unlisted(edid, text, problem);
    }
    return timing_from_standard(timing, mode, (enum timing_standard)spec->source) ||
           complain(problem, "there is no \"%s\" timing for %s%s", TIMING_NAMES[spec->source], text,
                    spec->source >= FROM_CTA ? "; \"cvt-rb2\" has one for almost any mode"
                                             : " that DisplayPort could describe");
}

static uint32_t usual_slices(const struct video_timing *timing)
{
    uint32_t slices = 1;
    while (slices < MAX_DSC_SLICES && (timing->h_active > slices * WIDEST_SLICE_PIXELS ||
                                       timing->pixel_clock_khz > slices * FASTEST_SLICE_KHZ)) {
        slices += min_u32(slices, 4);
    }
    return slices;
}

static bool make_format(struct video_format *format, const struct picture_spec *picture,
                        struct problem *problem)
{
    format->encoding = picture->encoding;
    format->bpc = picture->bpc;
    if (picture->dsc_bpp_x16 == 0) {
        return true;
    }
    format->dsc_bpp_x16 = picture->dsc_bpp_x16;
    format->dsc_slices = picture->dsc_slices == ABSENT ? usual_slices(&format->timing) : picture->dsc_slices;
    return dsc_chunk_cycles(format, 1) >= MIN_DSC_CHUNK_BYTES ||
           complain(problem,
                    "with DSC a line of each of its %u slices has %u bytes; the least that is modelled is %d",
                    format->dsc_slices, dsc_chunk_cycles(format, 1), MIN_DSC_CHUNK_BYTES);
}

static bool check_depth(const struct picture_spec *picture, const struct tunnel_spec *tunnel,
                        struct problem *problem)
{
    const uint32_t raw_bpp_x16 =
        video_bpp_x16(&(struct video_format){.encoding = picture->encoding, .bpc = picture->bpc});
    if (video_depth_from_code(video_depth_code(picture->bpc)) != picture->bpc) {
        problem_enter(problem, "bpc");
        return complain(problem, "expected 6, 8, 10, 12 or 16, not %u", picture->bpc);
    }
    if (picture->dsc_bpp_x16 >= raw_bpp_x16) {
        problem_enter(problem, "dsc_bpp");
        return complain(problem, "expected less than the %u bits of an uncompressed pixel", raw_bpp_x16 / 16);
    }
    if (picture->timing.source == FROM_EDID && !tunnel->edid_path) {
        problem_enter(problem, "timing");
        return complain(problem, "\"edid\" needs the tunnel's dprx.edid");
    }
    return true;
}

/* The monitor as a picture of this encoding finds it: 4:2:0 can also use the timings that are for it alone.
 */
static struct edid edid_for(const struct edid *edid, enum pixel_encoding encoding, struct arena *arena)
{
    struct edid usable = *edid;
    if (encoding != ENCODING_YCBCR_420 || edid->timing_420_count == 0) {
        return usable;
    }
    usable.timing_count += edid->timing_420_count;
    struct video_timing *merged = ARENA_NEW(arena, struct video_timing, usable.timing_count);
    for (uint32_t any = 0, only = 0; any + only < usable.timing_count;) {
        const bool takes_only =
            only < edid->timing_420_count &&
            (any == edid->timing_count || timing_comes_before(&edid->timings_420[only], &edid->timings[any]));
        merged[any + only] = takes_only ? edid->timings_420[only] : edid->timings[any];
        only += takes_only;
        any += !takes_only;
    }
    usable.timings = merged;
    return usable;
}

static bool add_every_listed(struct stream_wish *wish, struct mode_choice *choices,
                             const struct picture_spec *picture, const struct edid *edid, struct arena *arena,
                             struct problem *problem)
{
    struct mode_name *names = ARENA_NEW(arena, struct mode_name, edid->timing_count);
    for (uint32_t i = 0; i < edid->timing_count; i++) {
        struct mode_choice *choice = &choices[wish->choice_count];
        names[i] = mode_name_of(&edid->timings[i]);
        choice->name = names[i].text;
        choice->format.timing = edid->timings[i];
        wish->choice_count += make_format(&choice->format, picture, problem);
    }
    return wish->choice_count > 0 || complain(problem, "the EDID lists no mode that could be sent");
}

static bool fill_wish(struct stream_wish *wish, const struct picture_spec *picture, const struct edid *edid,
                      struct arena *arena, struct problem *problem)
{
    const bool wants_best = words_match(picture->mode, "best");
    struct mode_choice *choices =
        ARENA_NEW(arena, struct mode_choice,
                  1 + picture->fallback.count + (wants_best && edid ? edid->timing_count : 0));
    struct timing_spec timing = picture->timing;
    *wish = (struct stream_wish){.choices = choices};
    for (uint32_t i = 0; i <= picture->fallback.count; i++) {
        const size_t length = problem_enter(problem, i ? "fallback" : "mode");
        struct mode_choice *choice = &choices[wish->choice_count];
        if (i > 0) {
            problem_enter_index(problem, i - 1);
        }
        if (i == 0 && wants_best) {
            if (!(edid ? add_every_listed(wish, choices, picture, edid, arena, problem)
                       : complain(problem, "\"best\" needs the tunnel's dprx.edid"))) {
                return false;
            }
        } else {
            choice->name = i ? picture->fallback.texts[i - 1] : picture->mode;
            if (!find_timing(&choice->format.timing, choice->name, &timing, edid, problem) ||
                !make_format(&choice->format, picture, problem)) {
                return false;
            }
            wish->choice_count++;
        }
        if (timing.source == FROM_TOTALS) {
            timing.source = edid ? FROM_EDID : FROM_CVT_RB2;
        }
        problem_leave(problem, length);
    }
    return true;
}

bool modes_make_wish(struct stream_wish *wish, const struct picture_spec *picture,
                     const struct tunnel_spec *tunnel, struct arena *arena, struct problem *problem)
{
    struct arena scratch = {0};
    const struct edid edid = edid_for(&tunnel->edid, picture->encoding, &scratch);
    const bool is_made = check_depth(picture, tunnel, problem) &&
                         fill_wish(wish, picture, tunnel->edid_path ? &edid : NULL, arena, problem);
    arena_release(&scratch);
    return is_made;
}
