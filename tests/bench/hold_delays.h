/*
 * The delays of the hold model, for this kernel and for its SystemC peer alike: uniform from 1 ps to 200 ns.
 */
#pragma once

#include <stdint.h>

#define HOLD_SEED UINT64_C(0x9e3779b97f4a7c15)

/* Marsaglia's xorshift64. */
static inline uint64_t hold_delay_ps(uint64_t *state)
{
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    return 1 + ((*state >> 32) * 200000 >> 32);
}
