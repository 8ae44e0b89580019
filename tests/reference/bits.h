/*
 * Words, fields and checksums the slow way. They share no code with the simulator's own.
 */
#pragma once

#include "support/test.h"

static inline uint32_t bits_of(uint32_t word, uint32_t high, uint32_t low)
{
    return word << (31 - high) >> (31 - high + low);
}

/* Fails if the value does not fit. */
static inline uint32_t in_bits(uint32_t value, uint32_t high, uint32_t low)
{
    EXPECT(value >> (high - low) <= 1);
    return value << low;
}

/* Most significant byte first. */
static inline uint32_t read_bytes(const uint8_t *bytes, uint32_t count)
{
    uint32_t value = 0;
    for (uint32_t i = 0; i < count; i++) {
        value = value << 8 | bytes[i];
    }
    return value;
}

static inline void write_bytes(uint8_t *bytes, uint32_t count, uint32_t value)
{
    for (uint32_t i = count; i-- > 0; value >>= 8) {
        bytes[i] = (uint8_t)value;
    }
}

/* Bits 31:8 through a shift register for x^8 + x^2 + x + 1. */
static inline uint32_t serial_ecc(uint32_t word)
{
    uint32_t remainder = 0;
    for (uint32_t bit = 31; bit >= 8; bit--) {
        const uint32_t feedback = (remainder >> 7 ^ word >> bit) & 1;
        remainder = (remainder << 1 & 0xff) ^ (feedback ? 0x07 : 0);
    }
    return remainder;
}

static inline bool ecc_is_right(uint32_t word)
{
    return serial_ecc(word) == (word & 0xff);
}

/* Polynomial 1EDC6F41h, reflected in and out, with all ones before and after. */
static inline uint32_t serial_crc32c(const uint8_t *bytes, uint32_t count)
{
    uint32_t remainder = UINT32_MAX;
    uint32_t reflected = 0;
    for (uint32_t bit = 0; bit < 8 * count; bit++) {
        const uint32_t feedback = (remainder >> 31 ^ (uint32_t)bytes[bit / 8] >> bit % 8) & 1;
        remainder = remainder << 1 ^ (feedback ? 0x1edc6f41 : 0);
    }
    for (uint32_t bit = 0; bit < 32; bit++) {
        reflected = reflected << 1 | (remainder >> bit & 1);
    }
    return ~reflected;
}
