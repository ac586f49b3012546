/* The kernels for Arm's DSP extension, whose SMLAD does two multiply-adds at once.
 *
 * The inner loops take nearly every register, which no compiler can promise to inline assembly, least of all
 * in a debug build. So they are whole functions, which save what they use.
 */
#include "edgeseg_kernels.h"

#if EDGESEG_DSP

#include "edgeseg_dsp_scaling.h"
#include "edgeseg_maths.h"

#define ASSEMBLY __attribute__((naked, noinline)) static
#define IN_REGISTER __attribute__((unused))

#if EDGESEG_WIDENS && EDGESEG_WINDOWED

typedef uint32_t __attribute__((aligned(1), may_alias)) four_bytes;

/* Two columns' patches as 16-bit pairs. For each four bytes: the even ones of both, then the odd ones. */
static void widen(const int8_t *patch, int length, uint32_t *widened)
{
    const int8_t *end = patch + length;
    do {
        uint32_t word = *(const four_bytes *)patch;
        __asm__("sxtb16 %0, %1" : "=r"(widened[0]) : "r"(word));
        __asm__("sxtb16 %0, %1, ror #8" : "=r"(widened[2]) : "r"(word));
        widened += 4;
    } while ((patch += 4) != end);
}

/* Two filters on two columns, so that each value that is loaded and widened is used twice. */
ASSEMBLY void sum_two_by_two(IN_REGISTER const int8_t *weights, IN_REGISTER int length,
                             IN_REGISTER const uint32_t *widened, IN_REGISTER int32_t sums[4])
{
    __asm__("   push   {r3-r8, r10, r11, lr}\n"
            "   ldm    r3, {r4-r7}\n" /* the sums */
            "   add    r3, r0, r1\n"  /* the second filter */
            "1: ldr    r8, [r0], #4\n"
            "   ldr    r10, [r3], #4\n"
            "   ldrd   r12, lr, [r2], #8\n"
            "   sxtb16 r11, r8\n"
            "   smlad  r4, r11, r12, r4\n"
            "   smlad  r5, r11, lr, r5\n"
            "   sxtb16 r11, r10\n"
            "   smlad  r6, r11, r12, r6\n"
            "   smlad  r7, r11, lr, r7\n"
            "   ldrd   r12, lr, [r2], #8\n"
            "   sxtb16 r11, r8, ror #8\n"
            "   smlad  r4, r11, r12, r4\n"
            "   smlad  r5, r11, lr, r5\n"
            "   sxtb16 r11, r10, ror #8\n"
            "   smlad  r6, r11, r12, r6\n"
            "   smlad  r7, r11, lr, r7\n"
            "   subs   r1, r1, #4\n"
            "   bne    1b\n"
            "   pop    {r3}\n"
            "   stm    r3, {r4-r7}\n"
            "   pop    {r4-r8, r10, r11, pc}\n");
}

void edgeseg_convolve_dsp(const edgeseg_layer *layer, int8_t *arena, int first)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int length = convolution->patch, offset = offset_of(layer);
    const edgeseg_filter *end = convolution->filters + layer->output.channels;
    uint32_t *widened = (void *)(arena + convolution->scratch + length);
    for (int column = first; column < layer->output.columns; column += 2) {
        /* An odd last column is paired with itself. */
        const int partner = column + 1 < layer->output.columns ? column + 1 : column;
        const int step = (partner - column) * layer->output.channels;
        const int8_t *weights = convolution->weights, *shifts = convolution->shifts;
        int8_t *output = edgeseg_column(arena, &layer->output, column);
        widen(edgeseg_patch(convolution, arena, column), length, widened);
        widen(edgeseg_patch(convolution, arena, partner), length, widened + 1);
        for (const edgeseg_filter *filter = convolution->filters; filter != end; filter += 2) {
            int32_t sums[] = {filter[0].bias, filter[0].bias, filter[1].bias, filter[1].bias};
            sum_two_by_two(weights, length, widened, sums);
            const edgeseg_factor upper = {filter[0].multiplier, shifts[0]},
                                 lower = {filter[1].multiplier, shifts[1]};
            output[0] = level_of(sums[0], upper.multiplier, upper.shift, offset);
            output[step] = level_of(sums[1], upper.multiplier, upper.shift, offset);
            output[1] = level_of(sums[2], lower.multiplier, lower.shift, offset);
            output[step + 1] = level_of(sums[3], lower.multiplier, lower.shift, offset);
            shifts += 2;
            weights += 2 * length;
            output += 2;
        }
    }
}

#elif EDGESEG_WIDENS

/* clang-format off */
#define MULTIPLY_ADD(address, sum) \
    "   ldr    r8, " address "\n" \
    "   sxtb16 r10, r8\n" \
    "   sxtb16 r8, r8, ror #8\n" \
    "   smlad  " sum ", r10, r12, " sum "\n" \
    "   smlad  " sum ", r8, lr, " sum "\n"

#define FOUR_FILTERS \
    "   ldrd   r12, lr, [r2], #8\n" MULTIPLY_ADD("[r0, r1]", "r5") MULTIPLY_ADD("[r0], #4", "r4") \
        MULTIPLY_ADD("[r3, r1]", "r7") MULTIPLY_ADD("[r3], #4", "r6")

/* level_of(), from the filter at r2 and its ~shift in the low byte of r3, with the offset in r11, to the output at lr. */
#define STORE_LEVEL(sum, multiplier_at) \
    "   ldr    r8, [r2, #" multiplier_at "]\n" \
    "   asr    r10, " sum ", #31\n" \
    "   lsl    " sum ", " sum ", #1\n" \
    "   smmlar " sum ", " sum ", r8, r10\n" \
    "   asr    " sum ", " sum ", r3\n" \
    "   add    " sum ", " sum ", r11\n" \
    "   ssat   " sum ", #8, " sum ", asr #1\n" \
    "   strb   " sum ", [lr], #1\n"
/* clang-format on */

/* The assembly finds these by their places. */
typedef struct {
    const edgeseg_filter *filters;
    int offset;
    const int8_t *shifts;
    int8_t *output;
    const int8_t *output_end;
    const uint32_t *widened;
} column_job;

/* Four filters at a time on one column, which is all that an incremental model has. */
ASSEMBLY void run_filters(IN_REGISTER const int8_t *weights, IN_REGISTER int length,
                          IN_REGISTER const column_job *job)
{
    /* clang-format off */
    __asm__("   push   {r4-r8, r10, r11, lr}\n"
            "   ldm    r2, {r3-r8}\n"
            "   push   {r3-r8}\n"                /* the job, which now lies at sp */
            "   mov    r2, r3\n"
            "1: ldr    r4, [r2]\n"               /* the biases */
            "   ldr    r5, [r2, #8]\n"
            "   ldr    r6, [r2, #16]\n"
            "   ldr    r7, [r2, #24]\n"
            "   ldr    r2, [sp, #20]\n"          /* the widened patch */
            "   add    r3, r0, r1, lsl #1\n"     /* the third filter */
            "   add    r11, r0, r1\n"            /* the end of the first */
            "   tst    r1, #4\n"
            "   bne    3f\n"                     /* an odd number of words */
            "2:" FOUR_FILTERS
            "3:" FOUR_FILTERS
            "   cmp    r0, r11\n"
            "   bne    2b\n"
            "   add    r0, r3, r1\n"             /* the next four */
            "   ldm    sp, {r2, r11, r12, lr}\n"
            "   ldr    r3, [r12], #4\n"          /* four shifts */
            "   mvn    r3, r3\n"
            STORE_LEVEL("r4", "4")
            "   lsr    r3, r3, #8\n"
            STORE_LEVEL("r5", "12")
            "   lsr    r3, r3, #8\n"
            STORE_LEVEL("r6", "20")
            "   lsr    r3, r3, #8\n"
            STORE_LEVEL("r7", "28")
            "   add    r2, r2, #32\n"
            "   stm    sp, {r2, r11, r12, lr}\n"
            "   ldr    r8, [sp, #16]\n"
            "   cmp    lr, r8\n"
            "   bne    1b\n"
            "   add    sp, sp, #24\n"
            "   pop    {r4-r8, r10, r11, pc}\n");
    /* clang-format on */
}

/* Each four bytes become two 16-bit pairs: the even ones, then the odd ones. */
void edgeseg_widen_dsp(const int8_t *bytes, int length, uint32_t *widened)
{
    uint32_t even, odd;
    __asm__ volatile("1: ldr    %[odd], [%[bytes]], #4\n"
                     "   sxtb16 %[even], %[odd]\n"
                     "   sxtb16 %[odd], %[odd], ror #8\n"
                     "   strd   %[even], %[odd], [%[widened]], #8\n"
                     "   subs   %[length], %[length], #4\n"
                     "   bne    1b\n"
                     : [bytes] "+r"(bytes), [length] "+r"(length), [widened] "+r"(widened),
                       [even] "=&r"(even), [odd] "=&r"(odd)
                     :
                     : "cc", "memory");
}

void edgeseg_convolve_widened_dsp(const edgeseg_layer *layer, const uint32_t *widened, int8_t *output)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const column_job job = {convolution->filters,
                            offset_of(layer),
                            convolution->shifts,
                            output,
                            output + layer->output.channels,
                            widened};
    run_filters(convolution->weights, convolution->patch, &job);
}

#endif

/* It is not inlined, so that it has the registers to itself. */
EDGESEG_APART void edgeseg_add_dsp(const edgeseg_layer *layer, const int8_t *coarse, const int8_t *fine,
                                   int8_t *output, int count)
{
    const edgeseg_addition *add = layer->addition;
    /* Each term is doubled, for upper_word(). A half of what each shift drops is added before it. */
    int32_t fine_zero = -add->fine.input.zero_point * (2 << EDGESEG_ADD_SHIFT);
    int32_t coarse_zero = -add->coarse.input.zero_point * (1 << EDGESEG_ADD_SHIFT);
    const int32_t of_fine = add->fine_factor.multiplier, of_sum = add->output_factor.multiplier;
    const int fine_shift = -add->fine_factor.shift, sum_shift = -add->output_factor.shift;
    const int32_t fine_half = 1 << (fine_shift - 1);
    const int32_t sum_half = offset_of(layer) * (1 << (sum_shift - 1));
    const int8_t *end = output + count;
    /* Or the compiler would take the zero points off again for each value. */
    __asm__("" : "+r"(fine_zero), "+r"(coarse_zero));
    do {
        const int32_t term = fine_zero + *fine++ * (2 << EDGESEG_ADD_SHIFT);
        int32_t sum = coarse_zero + *coarse++ * (1 << EDGESEG_ADD_SHIFT);
        sum += 2 * (upper_word(term, of_fine, fine_half + (term >> 31)) >> fine_shift);
        sum = upper_word(sum, of_sum, sum_half + (sum >> 31)) >> sum_shift;
        __asm__("ssat %0, #8, %1" : "=r"(sum) : "r"(sum));
        *output++ = (int8_t)sum;
    } while (output != end);
}

#endif
