/* The vector kernels, written once. Each instruction set's file includes this after it has defined:
 *
 *   LANES             filters in a `vector`, which is of int32
 *   BLOCKS, COLUMNS   vectors of filters, and output columns, whose sums fit the registers together
 *   STEP, RUN         inputs that one dot() takes, and how many of one filter's weights lie side by side
 *   weight, value     the types that dot() multiplies, with VALUE_BIAS added to each value
 *   INLINE, KERNEL    the attributes of functions that use its instructions
 *   dot(sums, spread(values), weights), rounded_product(), halved_product(), widened(), store_narrowed(),
 * any_below()
 */
#include <string.h>

#define UNROLLED _Pragma("GCC unroll 8")
#define COPIED_AT_ONCE 16

/* What TFLite's two roundings need, for a factor below a half. */
typedef struct {
    vector multiplier, right, half;
} scaler;

typedef struct {
    vector bias;
    scaler by;
    vector halved_offset; /* of the rounding and the zero point, if it is rectified */
    bool is_rectified;
} block;

/* A sum is all but linear in its terms. So it is estimated in fixed point, and takes TFLite's long way only
 * where the estimate is too near a step for its rounding to be certain. */
#define FRACTION_BITS 19
#define LEAST_RIGHT 17 /* with a smaller shift of the output, the estimate could overflow */
/* In its last bits: 64 for each rounded gain on a level, and less than 16 for all other roundings. */
#define ESTIMATE_ERROR 144

typedef struct {
    scaler of_fine, of_sum;
    int32_t coarse_gain, fine_gain, offset, uncertain_below;
} packed_addition;

/* A packed convolution is its blocks, and then its weights in the order in which they are used. */
static int blocks_in(const edgeseg_layer *layer)
{
    return (layer->output.channels + LANES - 1) / LANES;
}

static int blocks_in_pass(int blocks_left)
{
    return blocks_left == BLOCKS + 1 ? BLOCKS - 1 : blocks_left < BLOCKS ? blocks_left : BLOCKS;
}

KERNEL void set_lane(scaler *by, int lane, edgeseg_factor factor)
{
    by->multiplier[lane] = factor.multiplier;
    by->right[lane] = -factor.shift;
    by->half[lane] = (int32_t)1 << (-factor.shift - 1);
}

/* After a ReLU all that is negative saturates, however it is rounded, so a shorter rescaling is exact too. */
static bool is_rectified(const edgeseg_layer *layer)
{
    bool fits = layer->output.zero_point == INT8_MIN;
    for (int filter = 0; filter < layer->output.channels; filter++) {
        fits &= layer->convolution->shifts[filter] <= -2 && layer->convolution->shifts[filter] >= -23;
    }
    return fits;
}

KERNEL void pack_convolution(const edgeseg_layer *layer, block *blocks)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int count = blocks_in(layer), patch = convolution->patch;
    const bool rectifies = is_rectified(layer);
    weight *pass = (weight *)(blocks + count);
    for (int done = 0, width; done < count; done += width, pass += width * LANES * patch) {
        width = blocks_in_pass(count - done);
        for (int index = 0; index < width * LANES && done * LANES + index < layer->output.channels; index++) {
            const int filter = done * LANES + index, lane = index % LANES;
            const int8_t *weights = convolution->weights + filter * patch;
            int32_t bias = convolution->filters[filter].bias;
            for (int at = 0; at < patch; at++) {
                weight *step = pass + (at / STEP * width + index / LANES) * LANES * STEP;
                step[(at % STEP / RUN * LANES + lane) * RUN + at % RUN] = weights[at];
                bias -= VALUE_BIAS * weights[at];
            }
            block *own = &blocks[filter / LANES];
            own->bias[lane] = bias;
            set_lane(&own->by, lane, edgeseg_factor_of(convolution, filter));
            own->is_rectified = rectifies;
            own->halved_offset[lane] = rectifies ? own->by.half[lane] / 2 + own->by.half[lane] * INT8_MIN : 0;
        }
    }
}

static double real_of(edgeseg_factor factor)
{
    return factor.multiplier / (double)(INT64_C(1) << (31 - factor.shift));
}

static int32_t fixed_point(double real)
{
    return (int32_t)(real * (1 << FRACTION_BITS) + (real < 0 ? -0.5 : 0.5));
}

KERNEL void pack_addition(const edgeseg_layer *layer, packed_addition *own)
{
    const edgeseg_addition *addition = layer->addition;
    for (int lane = 0; lane < LANES; lane++) {
        set_lane(&own->of_fine, lane, addition->fine_factor);
        set_lane(&own->of_sum, lane, addition->output_factor);
    }
    own->uncertain_below = 1 << FRACTION_BITS;
    if (-addition->output_factor.shift >= LEAST_RIGHT) {
        const double coarse_gain = real_of(addition->output_factor) * (1 << (EDGESEG_ADD_SHIFT - 1));
        const double fine_gain = 2 * coarse_gain * real_of(addition->fine_factor);
        const double zeros =
            coarse_gain * addition->coarse.input.zero_point + fine_gain * addition->fine.input.zero_point;
        own->coarse_gain = fixed_point(coarse_gain);
        own->fine_gain = fixed_point(fine_gain);
        own->offset = fixed_point(layer->output.zero_point - zeros + 0.5) + ESTIMATE_ERROR;
        own->uncertain_below = 2 * ESTIMATE_ERROR;
    }
}

KERNEL size_t pack(const edgeseg_layer *layer, void *packed)
{
    const edgeseg_convolution *convolution = layer->convolution;
    if (!layer->fits_fast || layer->output.channels % 4 || layer->output.columns % COLUMNS ||
        (convolution && convolution->dilation > 1 && convolution->input.channels % 4)) {
        return 0;
    }
    const size_t block_bytes =
        sizeof(block) + (convolution ? convolution->patch * LANES * sizeof(weight) : 0);
    const size_t bytes = convolution ? (size_t)blocks_in(layer) * block_bytes : sizeof(packed_addition);
    if (packed) {
        memset(packed, 0, bytes);
        if (convolution) {
            pack_convolution(layer, packed);
        } else {
            pack_addition(layer, packed);
        }
    }
    return bytes;
}

/* The product is rounded half upward, and then the shift half away from zero. */
INLINE vector rescale(vector sums, const scaler *by)
{
    return (rounded_product(sums, by->multiplier) + by->half + (sums >> 31)) >> by->right;
}

/* Copies the input from padded column `first` on, so that the sums need no test for the edges. */
INLINE void pad(const edgeseg_layer *layer, int8_t *arena, value *restrict padded, int first)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const edgeseg_tensor input = convolution->input;
    const int8_t *restrict values = edgeseg_column(arena, &input, 0);
    const int start = convolution->padding * input.channels,
              end = edgeseg_padded_columns(layer) * input.channels;
    const int length = input.columns * input.channels, stop = start + length < end ? start + length : end;
    int at = first * input.channels;
    for (; at < start && at < end; at++) {
        padded[at] = (value)(input.zero_point + VALUE_BIAS);
    }
    for (; at < stop; at++) {
        padded[at] = (value)(values[at - start] + VALUE_BIAS);
    }
    for (; at < end; at++) {
        padded[at] = (value)(input.zero_point + VALUE_BIAS);
    }
}

/* Rescales `count` filters of each of COLUMNS columns, which are `filters` apart. */
INLINE void store_block(const block *own, const vector sums[COLUMNS], int32_t zero_point, int8_t *output,
                        int filters, int count)
{
    const scaler by = own->by;
    if (own->is_rectified) {
        const vector offset = own->halved_offset, right = by.right - 1;
        UNROLLED
        for (int c = 0; c < COLUMNS; c++) {
            store_narrowed(output + c * filters, (halved_product(sums[c], by.multiplier) + offset) >> right,
                           count);
        }
    } else {
        UNROLLED
        for (int c = 0; c < COLUMNS; c++) {
            store_narrowed(output + c * filters, rescale(sums[c], &by) + zero_point, count);
        }
    }
}

/* Runs `width` blocks of filters, from block `done`, along the columns. */
INLINE void convolve_pass(const edgeseg_layer *layer, const block *packed, const value *padded,
                          int8_t *output, int first, int done, const int width)
{
    const edgeseg_convolution convolution = *layer->convolution;
    const int columns = layer->output.columns, filters = layer->output.channels;
    const int32_t zero_point = layer->output.zero_point;
    const block *blocks = packed + done;
    const weight *pass = (const weight *)(packed + blocks_in(layer)) + done * LANES * convolution.patch;
    const ptrdiff_t column_step = convolution.stride * convolution.input.channels;
    /* Without dilation, all the taps lie in one stretch. */
    const int stretches = convolution.dilation == 1 ? 1 : convolution.taps,
              length = convolution.patch / stretches;
    for (int column = first; column < columns; column += COLUMNS) {
        vector sums[BLOCKS][COLUMNS];
        const weight *weights = pass;
        UNROLLED
        for (int b = 0; b < width; b++) {
            UNROLLED
            for (int c = 0; c < COLUMNS; c++) {
                sums[b][c] = blocks[b].bias;
            }
        }
        for (int stretch = 0; stretch < stretches; stretch++) {
            const value *values = padded + column * column_step + stretch * convolution.dilation * length;
            const value *end = values + length;
            do {
                UNROLLED
                for (int c = 0; c < COLUMNS; c++) {
                    const operand inputs = spread(values + c * column_step);
                    UNROLLED
                    for (int b = 0; b < width; b++) {
                        sums[b][c] = dot(sums[b][c], inputs, weights + b * LANES * STEP);
                    }
                }
                weights += width * LANES * STEP;
            } while ((values += STEP) != end);
        }
        UNROLLED
        for (int b = 0; b < width; b++) {
            const int filter = (done + b) * LANES;
            const int count = filters - filter < LANES ? filters - filter : LANES;
            store_block(&blocks[b], sums[b], zero_point, output + column * filters + filter, filters, count);
        }
    }
}

KERNEL void convolve(const edgeseg_layer *layer, const block *packed, int8_t *arena, value *padded, int first)
{
    int8_t *output = edgeseg_column(arena, &layer->output, 0);
    pad(layer, arena, padded, first * layer->convolution->stride);
    for (int done = 0, width; done < blocks_in(layer); done += width) {
        width = blocks_in_pass(blocks_in(layer) - done);
        /* Only with a constant width do the sums stay in registers. */
        if (width == 1) {
            convolve_pass(layer, packed, padded, output, first, done, 1);
        } else if (width == 2) {
            convolve_pass(layer, packed, padded, output, first, done, 2);
        } else {
            convolve_pass(layer, packed, padded, output, first, done, BLOCKS);
        }
    }
}

/* A term with the layout of the output, which a doubled one gets in `scratch`. */
INLINE const int8_t *laid_out(edgeseg_term term, int8_t *arena, int8_t *scratch, int first)
{
    const int channels = term.input.channels;
    if (!term.doubled) {
        return edgeseg_column(arena, &term.input, 0);
    }
    for (int column = first; column < 2 * term.input.columns; column++) {
        const int8_t *source = edgeseg_column(arena, &term.input, column / 2);
        for (int at = 0; at < channels;
             at += COPIED_AT_ONCE) { /* what spills over is overwritten by the next */
            memcpy(scratch + column * channels + at, source + at, COPIED_AT_ONCE);
        }
    }
    return scratch;
}

KERNEL void add(const edgeseg_layer *layer, const packed_addition *packed, int8_t *arena, int8_t *scratch,
                int first)
{
    const edgeseg_addition addition = *layer->addition;
    const packed_addition own = *packed;
    const int length = layer->output.columns * layer->output.channels;
    const int32_t coarse_zero = addition.coarse.input.zero_point, fine_zero = addition.fine.input.zero_point;
    const int32_t zero_point = layer->output.zero_point;
    const int8_t *coarse = laid_out(addition.coarse, arena, scratch, first);
    const int8_t *fine = laid_out(addition.fine, arena, scratch + length + COPIED_AT_ONCE, first);
    int8_t *output = edgeseg_column(arena, &layer->output, 0);
    for (int at = first * layer->output.channels; at < length; at += LANES) {
        const vector coarse_levels = widened(coarse + at), fine_levels = widened(fine + at);
        const vector estimate = coarse_levels * own.coarse_gain + fine_levels * own.fine_gain + own.offset;
        vector levels = estimate >> FRACTION_BITS;
        if (any_below(estimate & ((1 << FRACTION_BITS) - 1), own.uncertain_below)) {
            vector sum = rescale((fine_levels - fine_zero) * (1 << EDGESEG_ADD_SHIFT), &own.of_fine);
            sum += (coarse_levels - coarse_zero) * (1 << (EDGESEG_ADD_SHIFT - 1));
            levels = rescale(sum, &own.of_sum) + zero_point;
        }
        store_narrowed(output + at, levels, LANES);
    }
}

/* It may start a few columns early. They come from stale inputs, and nothing that is needed depends on them.
 */
KERNEL void run(const edgeseg_layer *layer, const void *packed, int8_t *arena, void *scratch, int first)
{
    first -= first % COLUMNS;
    if (layer->convolution) {
        convolve(layer, packed, arena, scratch, first);
    } else {
        add(layer, packed, arena, scratch, first);
    }
}
