#include "manager/policy.h"

/* The Makefile defines POLICIES as POLICY(name) for each file in policies/. */
#define POLICY(name) extern const struct policy policy_##name;
POLICIES
#undef POLICY

const struct policy *policy_at(uint32_t index)
{
#define POLICY(name) &policy_##name,
    static const struct policy *const ALL[] = {POLICIES NULL};
#undef POLICY
    return index < COUNT_OF(ALL) ? ALL[index] : NULL;
}

static uint32_t buffers_per_stream(const struct known_adapter *lane)
{
    return lane->router->preferred[BA_MIN_DP_AUX] + lane->router->preferred[BA_MIN_DP_MAIN];
}

uint32_t buffers_dp_streams(const struct known_adapter *lane, uint32_t other_buffers)
{
    const uint32_t *preferred = lane->router->preferred;
    const uint32_t kept =
        lane->control_buffers + preferred[BA_MAX_USB3] + preferred[BA_MAX_PCIE] + other_buffers;
    return buffers_per_stream(lane) ? excess_u32(lane->total_buffers, kept) / buffers_per_stream(lane) : 0;
}

uint32_t buffers_left_for_pcie(const struct known_adapter *lane, uint32_t dp_streams)
{
    const uint32_t *preferred = lane->router->preferred;
    const uint32_t kept =
        lane->control_buffers + dp_streams * buffers_per_stream(lane) + preferred[BA_MAX_USB3];
    return min_u32(preferred[BA_MAX_PCIE], excess_u32(lane->total_buffers, kept));
}
