#include "wire/uhbr.h"

void uhbr_regroup_portably(uint8_t *to, const uint8_t *from, uint32_t slots)
{
    typedef uint8_t slot_bytes __attribute__((vector_size(UHBR_SLOT_BYTES)));
    for (size_t at = 0; at < (size_t)slots * UHBR_SLOT_BYTES; at += UHBR_SLOT_BYTES) {
        slot_bytes slot;
        memcpy(&slot, from + at, sizeof slot);
        for (int round = 0; round < 2; round++) { /* two perfect shuffles, which any vector unit has */
            const slot_bytes high = __builtin_shufflevector(slot, slot, 8, 9, 10, 11, 12, 13, 14, 15, 8, 9,
                                                            10, 11, 12, 13, 14, 15);
            slot =
                __builtin_shufflevector(slot, high, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        }
        memcpy(to + at, &slot, sizeof slot);
    }
}

#ifdef __x86_64__
__attribute__((target("avx2"))) static void regroup_pairs(uint8_t *to, const uint8_t *from, uint32_t pairs)
{
    typedef uint8_t pair_bytes __attribute__((vector_size(2 * UHBR_SLOT_BYTES)));
    for (size_t at = 0; at < pairs * sizeof(pair_bytes); at += sizeof(pair_bytes)) {
        pair_bytes pair;
        memcpy(&pair, from + at, sizeof pair);
        pair = __builtin_shufflevector(pair, pair, 0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15, 16,
                                       20, 24, 28, 17, 21, 25, 29, 18, 22, 26, 30, 19, 23, 27, 31);
        memcpy(to + at, &pair, sizeof pair);
    }
}
#endif

void uhbr_regroup(uint8_t *to, const uint8_t *from, uint32_t slots)
{
    uint32_t done = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) {
        regroup_pairs(to, from, slots / 2);
        done = slots - slots % 2;
    }
#endif
    uhbr_regroup_portably(to + (size_t)done * UHBR_SLOT_BYTES, from + (size_t)done * UHBR_SLOT_BYTES,
                          slots - done);
}
