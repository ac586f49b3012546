/* Runs an incremental model: each layer computes one column when its turn comes, and never again.
 *
 * A channel's state is a word that counts the steps, and then each tensor as a ring of its latest columns,
 * followed, if there are several, by a word with the place of the newest. Tensors that are used up within a
 * step share their room. All zeros is the state at the start of a signal.
 */
#include <string.h>

#include "edgeseg_kernels.h"

#if EDGESEG_INCREMENTAL

enum { STEPS_AT, HAS_BEGUN_AT };

static inline uint8_t *newest_place(int8_t *state, const edgeseg_tensor *ring)
{
    return (uint8_t *)edgeseg_column(state, ring, ring->columns);
}

/* The column that came `age` before the newest. */
static const int8_t *past_column(int8_t *state, const edgeseg_tensor *ring, int age)
{
    if (ring->columns == 1) {
        return state + ring->offset;
    }
    const int place = *newest_place(state, ring) - age;
    return edgeseg_column(state, ring, place < 0 ? place + ring->columns : place);
}

/* It takes the place of the oldest. */
static inline int8_t *next_column(int8_t *state, const edgeseg_tensor *ring)
{
    if (ring->columns == 1) {
        return state + ring->offset;
    }
    uint8_t *newest = newest_place(state, ring);
    *newest = (uint8_t)(*newest + 1 < ring->columns ? *newest + 1 : 0);
    return edgeseg_column(state, ring, *newest);
}

static void fill_with_zero_point(int8_t *state, const edgeseg_tensor *ring)
{
    memset(state + ring->offset, ring->zero_point, (size_t)ring->columns * ring->channels);
}

static void begin(const edgeseg_model *model, int8_t *state)
{
    fill_with_zero_point(state, &model->input);
    for (int index = 0; index < model->layer_count; index++) {
        fill_with_zero_point(state, &model->layers[index].output);
    }
    state[HAS_BEGUN_AT] = true;
}

/* The inputs under the taps are put side by side in `patch`, the oldest first. */
static void convolve(const edgeseg_layer *layer, int8_t *state, void *patch, int8_t *output)
{
    const edgeseg_convolution *convolution = layer->convolution;
    const int channels = convolution->input.channels, ring_bytes = convolution->input.columns * channels;
    const int8_t *source =
        past_column(state, &convolution->input, (convolution->taps - 1) * convolution->dilation);
    const int8_t *ring_end = state + convolution->input.offset + ring_bytes;
    const int to_next = convolution->dilation * channels;
    for (int at = 0;; source += to_next < ring_end - source ? to_next : to_next - ring_bytes) {
        edgeseg_lay_in_patch(layer, source, channels, patch, at);
        if ((at += channels) == convolution->patch) {
            break;
        }
    }
    edgeseg_convolve_laid_patch(layer, patch, output);
}

static void run_layer(const edgeseg_layer *layer, int8_t *state, void *scratch)
{
    const edgeseg_addition *add = layer->addition;
    int8_t *output = next_column(state, &layer->output);
    if (add) {
        edgeseg_add(layer, past_column(state, &add->coarse.input, add->coarse.age),
                    past_column(state, &add->fine.input, add->fine.age), output, layer->output.channels);
    } else {
        convolve(layer, state, scratch, output);
    }
}

edgeseg_step_outputs edgeseg_step_layers(const edgeseg_model *model, int8_t *state, void *scratch,
                                         const int8_t *inputs)
{
    if (!state[HAS_BEGUN_AT]) {
        begin(model, state);
    }
    const int steps = (state[STEPS_AT] + 1) % (EDGESEG_BLOCK / EDGESEG_STEP);
    state[STEPS_AT] = (int8_t)steps;
    memcpy(next_column(state, &model->input), inputs, EDGESEG_STEP * 2);
    for (const edgeseg_layer *layer = model->layers; layer < model->layers + model->layer_count; layer++) {
        if ((steps & (layer->period - 1)) == 0) {
            run_layer(layer, state, scratch);
        }
    }
    return (edgeseg_step_outputs){past_column(state, &model->logits, 0),
                                  past_column(state, &model->early, 0)};
}

#endif
