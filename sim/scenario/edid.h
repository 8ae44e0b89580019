/*
 * EDIDs, as far as timings go.
 */
#pragma once

#include "kernel/arena.h"
#include "scenario/timings.h"

struct edid {
    const uint8_t *bytes;
    uint32_t byte_count;
    const struct video_timing *timings; /* progressive, each once; the largest first, then the fastest */
    uint32_t timing_count;
};

enum { EDID_PROBLEM_BYTES = 256 };

/* An EDID that lists these timings, the first as preferred. There may be none. */
void edid_make(struct edid *edid, struct arena *arena, const struct video_timing *timings, uint32_t count);

/* From a file's contents, binary or hex. If it is no EDID, `problem` says why in plain words. */
bool edid_parse(struct edid *edid, struct arena *arena, const uint8_t *contents, size_t size,
                char problem[EDID_PROBLEM_BYTES]);

/* The listed timing of that size that is nearest the refresh rate, within half a hertz; NULL if none is. */
const struct video_timing *edid_find(const struct edid *edid, struct video_mode mode);
