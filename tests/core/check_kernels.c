/* Holds every set of vector kernels that this processor has against the plain ones: on an exported model, and
 * on random layers. Prints the name of each set that gave the same bits, and fails at the first that did not.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "edgeseg_model.h"
#include "kernels/edgeseg_vector_kernels.h"

#define ARENA_BYTES (1 << 16)
#define TENSOR_BYTES (ARENA_BYTES / 4)
#define MOST_FILTERS 72
#define MOST_PATCH 256

extern const edgeseg_model edgeseg_exported_model;

static uint32_t seed = 1;

static int32_t between(int32_t low, int32_t high)
{
    seed = seed * 1664525 + 1013904223;
    return low + (int32_t)(((uint64_t)seed * (uint64_t)((int64_t)high - low + 1)) >> 32);
}

static void *aligned_bytes(size_t bytes, void **allocation)
{
    char *memory = *allocation = calloc(bytes + EDGESEG_VECTOR_ALIGNMENT, 1);
    return memory + (EDGESEG_VECTOR_ALIGNMENT - (uintptr_t)memory % EDGESEG_VECTOR_ALIGNMENT);
}

/* Extreme values in a third of the cases, since those are what overflows. */
static void fill(int8_t *values, int count, int least)
{
    const bool is_extreme = between(0, 2) == 0;
    for (int at = 0; at < count; at++) {
        values[at] = (int8_t)(is_extreme ? (between(0, 1) ? least : 127) : between(least, 127));
    }
}

static bool agrees(const edgeseg_model *model, const edgeseg_kernels *kernels, bool only_live_end)
{
    static int8_t plain[ARENA_BYTES + EDGESEG_ARENA_SLACK], fast[sizeof plain];
    void *allocations[2];
    edgeseg_packed_model *packed = aligned_bytes(edgeseg_pack_model(model, kernels, NULL), &allocations[0]);
    void *scratch = aligned_bytes(edgeseg_scratch_bytes(model), &allocations[1]);
    const edgeseg_layer *last = &model->layers[model->layer_count - 1];
    const int first = only_live_end ? last->live_from * last->output.channels : 0;
    edgeseg_pack_model(model, kernels, packed);
    fill(plain, 2 * TENSOR_BYTES, -128);
    memcpy(fast, plain, sizeof plain);
    const int8_t *expected = edgeseg_run_layers(&(edgeseg_network){model, plain, NULL, NULL, 0}, false);
    const int8_t *actual =
        edgeseg_run_layers(&(edgeseg_network){model, fast, packed, scratch, 0}, only_live_end);
    free(allocations[0]);
    free(allocations[1]);
    return memcmp(expected + first, actual + first,
                  (size_t)(last->output.columns * last->output.channels - first)) == 0;
}

static edgeseg_tensor tensor(int place, int columns, int channels)
{
    return (edgeseg_tensor){(uint32_t)(place * TENSOR_BYTES), (uint16_t)columns, (uint16_t)channels,
                            (int8_t)(between(0, 1) ? -128 : between(-128, 127))};
}

/* A multiplier of 2^30 makes many ties to round. */
static edgeseg_factor factor(int least_shift, int most_shift)
{
    return (edgeseg_factor){between(0, 3) ? between(1 << 30, INT32_MAX) : 1 << 30,
                            between(least_shift, most_shift)};
}

static edgeseg_convolution random_convolution(edgeseg_tensor output)
{
    static int8_t weights[MOST_FILTERS * MOST_PATCH], shifts[MOST_FILTERS];
    static edgeseg_filter filters[MOST_FILTERS];
    edgeseg_convolution own = {
        .weights = weights, .filters = filters, .shifts = shifts, .scratch = 3 * TENSOR_BYTES};
    own.taps = (uint16_t)between(1, 7);
    own.stride = (uint16_t)between(1, 2);
    own.dilation = (uint16_t)between(1, 3);
    own.padding = (uint16_t)between(0, own.taps * own.dilation);
    own.input = tensor(0, output.columns * own.stride, own.dilation > 1 ? 4 * between(1, 8) : between(1, 32));
    own.patch = (uint16_t)((own.taps * own.input.channels + 3) / 4 * 4);
    const int least_shift = between(0, 4) ? -12 : -between(22, 31), most_shift = -between(1, 3);
    memset(weights, 0, sizeof weights);
    for (int filter = 0; filter < output.channels; filter++) {
        const edgeseg_factor scaling = factor(least_shift, most_shift);
        fill(weights + filter * own.patch, own.taps * own.input.channels, -127);
        filters[filter] = (edgeseg_filter){between(-100000, 100000), scaling.multiplier};
        shifts[filter] = (int8_t)scaling.shift;
    }
    return own;
}

static edgeseg_term random_term(int place, edgeseg_tensor output)
{
    const int doubled = between(0, 1);
    return (edgeseg_term){tensor(place, output.columns >> doubled, output.channels), (uint8_t)doubled, 0};
}

static bool random_layer_agrees(const edgeseg_kernels *kernels, bool is_addition)
{
    const edgeseg_tensor output = tensor(2, 8 * between(1, 5), 4 * between(1, MOST_FILTERS / 4));
    const edgeseg_convolution convolution = random_convolution(output);
    const edgeseg_addition addition = {random_term(0, output), random_term(1, output), factor(-8, -1),
                                       factor(-21, -17)};
    const edgeseg_layer layer = {is_addition ? NULL : &convolution, is_addition ? &addition : NULL, output,
                                 (uint16_t)between(0, output.columns - 1), true, 0};
    const edgeseg_model model = {.layers = &layer, .layer_count = 1};
    return kernels->pack(&layer, NULL) > 0 && agrees(&model, kernels, between(0, 1));
}

int main(void)
{
    const edgeseg_kernels *kernels;
    for (int rank = 0; (kernels = edgeseg_usable_kernels(rank)) != NULL; rank++) {
        bool is_exact = true;
        for (int layer = 0; layer < EDGESEG_LAYER_COUNT; layer++) {
            is_exact &= kernels->pack(&edgeseg_exported_model.layers[layer], NULL) > 0;
        }
        for (int round = 0; round < 6; round++) {
            is_exact &= agrees(&edgeseg_exported_model, kernels, round % 2);
        }
        for (int round = 0; round < 300; round++) {
            is_exact &= random_layer_agrees(kernels, round % 3 == 0);
        }
        if (!is_exact) {
            fprintf(stderr, "%s differs from the plain kernels\n", kernels->name);
            return 1;
        }
        puts(kernels->name);
    }
    return 0;
}
