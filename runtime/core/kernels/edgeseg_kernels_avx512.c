/* The vector kernels for AVX-512 with VNNI, which does 64 multiply-adds in one instruction. */
#include "edgeseg_vector_kernels.h"

#if EDGESEG_X86_KERNELS

#include <immintrin.h>
#include <string.h>

#define KERNEL static __attribute__((target("avx512f,avx512bw,avx512vl,avx512vnni")))
#define INLINE KERNEL inline __attribute__((always_inline))

enum { LANES = 16, BLOCKS = 3, COLUMNS = 8, STEP = 4, RUN = 4, VALUE_BIAS = 128 };

typedef int32_t vector __attribute__((vector_size(4 * LANES)));
typedef __m512i operand;
typedef int8_t weight;
typedef uint8_t value; /* the instruction takes one side unsigned */

INLINE operand spread(const value *values)
{
    int32_t word;
    memcpy(&word, values, sizeof word);
    return _mm512_set1_epi32(word);
}

/* With the intrinsic, GCC copies each sum to another register and back. */
INLINE vector dot(vector sums, operand inputs, const weight *weights)
{
    __asm__("vpdpbusd %2, %1, %0" : "+v"(sums) : "v"(inputs), "v"(_mm512_load_si512(weights)));
    return sums;
}

/* (a * b + rounding) >> 32 */
INLINE vector upper_product(vector a, vector b, int64_t rounding)
{
    const __m512i addend = _mm512_set1_epi64(rounding);
    const __m512i even = _mm512_mul_epi32((__m512i)a, (__m512i)b);
    const __m512i odd =
        _mm512_mul_epi32(_mm512_srli_epi64((__m512i)a, 32), _mm512_srli_epi64((__m512i)b, 32));
    return (vector)_mm512_mask_shuffle_epi32(_mm512_add_epi64(odd, addend), 0x5555,
                                             _mm512_add_epi64(even, addend), _MM_PERM_DDBB);
}

/* (a * b + 2^30) >> 31 */
INLINE vector rounded_product(vector a, vector b)
{
    return upper_product(a + a, b, INT64_C(1) << 31);
}

/* (a * b + 2^30) >> 32 */
INLINE vector halved_product(vector a, vector b)
{
    return upper_product(a, b, INT64_C(1) << 30);
}

INLINE vector widened(const int8_t *levels)
{
    return (vector)_mm512_cvtepi8_epi32(_mm_loadu_si128((const void *)levels));
}

INLINE void store_narrowed(int8_t *levels, vector values, int count)
{
    _mm_mask_storeu_epi8(levels, (__mmask16)((1 << count) - 1), _mm512_cvtsepi32_epi8((__m512i)values));
}

INLINE bool any_below(vector values, int32_t limit)
{
    return _mm512_cmplt_epi32_mask((__m512i)values, _mm512_set1_epi32(limit)) != 0;
}

#include "edgeseg_vector_body.h"

const edgeseg_kernels edgeseg_avx512_kernels = {"avx512-vnni", pack, run};

#endif
