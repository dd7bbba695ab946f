/* Finds bytes 64 at a time, so that parsing.pyx can split text without a branch per byte.
 *
 * gp_find(text, a, b) returns 64 bits, of which bit i is set where text[i] is a or b. It is written three
 * times: for x86's SSE2, for ARM's NEON, and in plain C. gp_lowest_bit then gives the place of the first match.
 */
#ifndef GWASPOWER_BITS_H
#define GWASPOWER_BITS_H

#include <stdint.h>

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>

static inline uint64_t gp_find(const uint8_t *text, uint8_t a, uint8_t b) {
    uint64_t found = 0;
    for (int k = 0; k < 64; k += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)(text + k));
        __m128i equal = _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)a)),
                                     _mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)b)));
        found |= (uint64_t)_mm_movemask_epi8(equal) << k;
    }
    return found;
}
#elif defined(__AARCH64EL__) && defined(__ARM_NEON)
#include <arm_neon.h>

/* NEON cannot gather a bit from each byte. Instead each match keeps the value of its bit, and three
 * rounds of adding neighbours sum every 8 bytes into one. */
static inline uint64_t gp_find(const uint8_t *text, uint8_t a, uint8_t b) {
    const uint8x16_t bit_values = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201ULL));
    uint8x16_t found[4];
    for (int k = 0; k < 4; k++) {
        uint8x16_t bytes = vld1q_u8(text + 16 * k);
        uint8x16_t equal = vorrq_u8(vceqq_u8(bytes, vdupq_n_u8(a)), vceqq_u8(bytes, vdupq_n_u8(b)));
        found[k] = vandq_u8(equal, bit_values);
    }
    uint8x16_t fours = vpaddq_u8(vpaddq_u8(found[0], found[1]), vpaddq_u8(found[2], found[3]));
    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)), 0);
}
#else
static inline uint64_t gp_find(const uint8_t *text, uint8_t a, uint8_t b) {
    uint64_t found = 0;
    for (int k = 0; k < 64; k++) found |= (uint64_t)((text[k] == a) | (text[k] == b)) << k;
    return found;
}
#endif

/* The index of the lowest bit that is set. There must be one. */
#if defined(__GNUC__)
#define gp_lowest_bit(bits) __builtin_ctzll(bits)
#else
#include <intrin.h>
static inline int gp_lowest_bit(uint64_t bits) {
    unsigned long index;
    _BitScanForward64(&index, bits);
    return (int)index;
}
#endif

#endif
