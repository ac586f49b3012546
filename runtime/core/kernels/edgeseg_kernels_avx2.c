/* The vector kernels for AVX2. Its product of bytes saturates, so they are widened to 16 bits first. */
#include "edgeseg_vector_kernels.h"

#if EDGESEG_X86_KERNELS

#include <immintrin.h>
#include <string.h>

#define KERNEL static __attribute__((target("avx2")))
#define INLINE KERNEL inline __attribute__((always_inline))

enum { LANES = 8, BLOCKS = 3, COLUMNS = 4, STEP = 2, RUN = 2, VALUE_BIAS = 0 };

typedef int32_t vector __attribute__((vector_size(4 * LANES)));
typedef __m256i operand;
typedef int16_t weight;
typedef int16_t value;

INLINE operand spread(const value *values)
{
    int32_t word;
    memcpy(&word, values, sizeof word);
    return _mm256_set1_epi32(word);
}

/* With the intrinsics, GCC gathers the products first, and runs out of registers. */
INLINE vector dot(vector sums, operand inputs, const weight *weights)
{
    __m256i products;
    __asm__("vpmaddwd %3, %2, %1\n\tvpaddd %1, %0, %0"
            : "+x"(sums), "=&x"(products)
            : "x"(inputs), "xm"(_mm256_load_si256((const void *)weights)));
    return sums;
}

/* (a * b + rounding) >> 32 */
INLINE vector upper_product(vector a, vector b, int64_t rounding)
{
    const __m256i addend = _mm256_set1_epi64x(rounding);
    const __m256i even = _mm256_mul_epi32((__m256i)a, (__m256i)b);
    const __m256i odd =
        _mm256_mul_epi32(_mm256_srli_epi64((__m256i)a, 32), _mm256_srli_epi64((__m256i)b, 32));
    const __m256i even_upper = _mm256_srli_epi64(_mm256_add_epi64(even, addend), 32);
    return (vector)_mm256_blend_epi32(_mm256_add_epi64(odd, addend), even_upper, 0x55);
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
    return (vector)_mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)levels));
}

INLINE void store_narrowed(int8_t *levels, vector values, int count)
{
    const __m128i lower = _mm256_castsi256_si128((__m256i)values),
                  upper = _mm256_extracti128_si256((__m256i)values, 1);
    const __m128i words = _mm_packs_epi32(lower, upper);
    const int64_t bytes = _mm_cvtsi128_si64(_mm_packs_epi16(words, words));
    if (count == LANES) {
        memcpy(levels, &bytes, LANES);
    } else {
        memcpy(levels, &bytes, LANES / 2);
    }
}

INLINE bool any_below(vector values, int32_t limit)
{
    return _mm256_movemask_epi8((__m256i)(values < limit)) != 0;
}

#include "edgeseg_vector_body.h"

const edgeseg_kernels edgeseg_avx2_kernels = {"avx2", pack, run};

#endif
