/* The vector kernels for NEON, on 64-bit and 32-bit Arm. */
#include "edgeseg_vector_kernels.h"

#if EDGESEG_NEON_KERNELS

#include <arm_neon.h>
#include <string.h>

#ifdef __ARM_NEON
#define KERNEL static
#else
#define KERNEL static __attribute__((target("arch=armv7-a+simd")))
#endif
#define INLINE KERNEL inline __attribute__((always_inline))

enum { LANES = 4, BLOCKS = 3, COLUMNS = 4, STEP = 4, RUN = 2, VALUE_BIAS = 0 };

typedef int32x4_t vector;
typedef int8x8x2_t operand; /* two pairs of inputs, each repeated for every filter */
typedef int8_t weight;
typedef int8_t value;

INLINE operand spread(const value *values)
{
    int16_t first, second;
    memcpy(&first, values, sizeof first);
    memcpy(&second, values + RUN, sizeof second);
    return (operand){{vreinterpret_s8_s16(vdup_n_s16(first)), vreinterpret_s8_s16(vdup_n_s16(second))}};
}

/* Two products fit 16 bits, since no weight is -128. */
INLINE vector dot(vector sums, operand inputs, const weight *weights)
{
    const int16x8_t products = vmull_s8(vld1_s8(weights), inputs.val[0]);
    return vpadalq_s16(sums, vmlal_s8(products, vld1_s8(weights + LANES * RUN), inputs.val[1]));
}

/* (a * b + 2^30) >> 31 */
INLINE vector rounded_product(vector a, vector b)
{
    return vqrdmulhq_s32(a, b);
}

/* (a * b + 2^30) >> 32 */
INLINE vector halved_product(vector a, vector b)
{
    return rounded_product(a, b) >> 1;
}

INLINE vector widened(const int8_t *levels)
{
    return vmovl_s16(vget_low_s16(vmovl_s8(vld1_s8(levels))));
}

INLINE void store_narrowed(int8_t *levels, vector values, int count)
{
    const int16x4_t words = vqmovn_s32(values);
    const int32_t bytes = vget_lane_s32(vreinterpret_s32_s8(vqmovn_s16(vcombine_s16(words, words))), 0);
    (void)count; /* filters come in fours */
    memcpy(levels, &bytes, LANES);
}

INLINE bool any_below(vector values, int32_t limit)
{
    return vget_lane_u64(vreinterpret_u64_u16(vmovn_u32(vcltq_s32(values, vdupq_n_s32(limit)))), 0) != 0;
}

#include "edgeseg_vector_body.h"

const edgeseg_kernels edgeseg_neon_kernels = {"neon", pack, run};

#endif
