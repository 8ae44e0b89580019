/*
 * Video modes as people write them, and the timings that the standards give them.
 */
#pragma once

#include "wire/video.h"

struct video_mode {
    uint32_t width;
    uint32_t height;
    uint32_t refresh_millihz;
};

enum timing_standard { TIMING_CVT_RB2, TIMING_CVT_RB1, TIMING_CTA, TIMING_DMT };

/* Reads "3840x2160@60". Either x or its multiplication sign, spaces, a fraction and "Hz" are all allowed. */
bool video_mode_parse(struct video_mode *mode, const char *text);

/* False if the standard has no such mode, or if its timing would not fit the fields of an MSA. */
bool timing_from_standard(struct video_timing *timing, struct video_mode mode, enum timing_standard standard);

/* Places the porches and syncs in a blanking of the given size. False if there is no room for them. */
bool timing_from_totals(struct video_timing *timing, struct video_mode mode, uint32_t pixel_clock_khz,
                        uint32_t h_total, uint32_t v_total);

uint32_t timing_refresh_millihz(const struct video_timing *timing);
