#include "wire/dp_link.h"

static const struct {
    const char *name;
    uint32_t symbol_khz;
    uint8_t link_bw, status, uhbr_bit;
} RATES[DP_RATE_COUNT] = {
    {"RBR", 162000, 0x06, 0, 0},    {"HBR", 270000, 0x0a, 1, 0},    {"HBR2", 540000, 0x14, 2, 0},
    {"HBR3", 810000, 0x1e, 3, 0},   {"UHBR10", 312500, 0x01, 4, 1}, {"UHBR13.5", 421875, 0x04, 6, 4},
    {"UHBR20", 625000, 0x02, 5, 2},
};

const char *dp_rate_name(enum dp_rate rate)
{
    return RATES[rate].name;
}

uint32_t dp_symbol_khz(enum dp_rate rate)
{
    return RATES[rate].symbol_khz;
}

uint32_t dp_mean_symbol_khz(enum dp_rate rate, bool is_spread)
{
    return (uint32_t)mul_div(dp_symbol_khz(rate), 1000000 - (is_spread ? DP_SPREAD_PPM / 2 : 0), 1000000);
}

uint8_t dp_rate_to_dpcd(enum dp_rate rate)
{
    return RATES[min_u32(rate, DP_HBR3)].link_bw;
}

enum dp_rate dp_rate_from_dpcd(uint8_t value)
{
    enum dp_rate rate = DP_HBR3;
    while (rate > DP_RBR && RATES[rate].link_bw > value) {
        rate--;
    }
    return rate;
}

uint8_t dp_rate_to_link_bw(enum dp_rate rate)
{
    return RATES[rate].link_bw;
}

enum dp_rate dp_rate_from_link_bw(uint8_t value)
{
    for (enum dp_rate rate = DP_UHBR10; rate < DP_RATE_COUNT; rate++) {
        if (RATES[rate].link_bw == value) {
            return rate;
        }
    }
    return dp_rate_from_dpcd(value);
}

uint8_t dp_uhbr_rates_up_to(enum dp_rate rate)
{
    uint8_t rates = 0;
    for (; dp_is_uhbr(rate); rate--) {
        rates |= RATES[rate].uhbr_bit;
    }
    return rates;
}

enum dp_rate dp_best_uhbr_rate(uint32_t rates, enum dp_rate otherwise)
{
    for (enum dp_rate rate = DP_UHBR20; dp_is_uhbr(rate); rate--) {
        if (rates & RATES[rate].uhbr_bit) {
            return rate;
        }
    }
    return otherwise;
}

uint32_t dp_rate_to_status(enum dp_rate rate)
{
    return RATES[rate].status;
}

struct dp_link dp_best_link_within(struct dp_link limit, uint32_t mbps, enum link_preference preference)
{
    struct dp_link best = {0};
    for (uint32_t lanes = 1; lanes <= limit.lanes; lanes *= 2) {
        for (enum dp_rate rate = DP_RBR; rate <= limit.rate; rate++) {
            const struct dp_link link = {rate, lanes};
            const uint32_t payload = dp_payload_mbps(link);
            const bool wins_tie = payload == dp_payload_mbps(best) && preference == PREFER_MORE_LANES;
            if (payload <= mbps && (payload > dp_payload_mbps(best) || wins_tie)) {
                best = link;
            }
        }
    }
    return best;
}

struct dp_link dp_link_from_codes(uint32_t rate_code, uint32_t lane_code)
{
    return (struct dp_link){(enum dp_rate)min_u32(rate_code, DP_HBR3), UINT32_C(1) << min_u32(lane_code, 2)};
}

struct dp_link dp_cap_link(uint32_t cap)
{
    return dp_link_from_codes(field_get(cap, DP_CAP_LINK_RATE), field_get(cap, DP_CAP_LANE_COUNT));
}

uint32_t dp_cap_with_link(uint32_t cap, struct dp_link link)
{
    return field_set(field_set(cap, DP_CAP_LINK_RATE, min_u32(link.rate, DP_HBR3)), DP_CAP_LANE_COUNT,
                     dp_lane_code(link));
}

struct dp_link dp_cap_best_link(uint32_t cap)
{
    const struct dp_link link = dp_cap_link(cap);
    return (struct dp_link){dp_best_uhbr_rate(field_get(cap, DP_CAP_UHBR_RATES), link.rate), link.lanes};
}

uint32_t dp_cap_with_best_link(uint32_t cap, struct dp_link link)
{
    return field_set(dp_cap_with_link(cap, link), DP_CAP_UHBR_RATES, dp_uhbr_rates_up_to(link.rate));
}

uint32_t dp_cap_common(uint32_t local, uint32_t remote)
{
    const struct field lowest[] = {DP_CAP_VERSION, DP_CAP_DPCD_REV, DP_CAP_LINK_RATE, DP_CAP_LANE_COUNT,
                                   DP_CAP_MST,     DP_CAP_TPS3,     DP_CAP_TPS4,      DP_CAP_SECONDARY_SPLIT};
    uint32_t common = (local | remote) &
                      (field_mask(DP_CAP_NO_FEC) | field_mask(DP_CAP_NO_LTTPR) | field_mask(DP_CAP_NO_DSC));
    for (size_t i = 0; i < COUNT_OF(lowest); i++) {
        common |= field_of(lowest[i], min_u32(field_get(local, lowest[i]), field_get(remote, lowest[i])));
    }
    return common | (local & remote & field_mask(DP_CAP_UHBR_RATES));
}
