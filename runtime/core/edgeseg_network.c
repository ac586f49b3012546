/* Runs a windowed model's layers, each with the fastest kernel that is exact for it. */
#include "edgeseg_kernels.h"

#if EDGESEG_HOST
#include "kernels/edgeseg_vector_kernels.h"
#endif

#if EDGESEG_WINDOWED

const int8_t *edgeseg_patch(const edgeseg_convolution *convolution, int8_t *arena, int column)
{
    const edgeseg_tensor *input = &convolution->input;
    int source = column * convolution->stride - convolution->padding;
    /* Up to three bytes after the taps are read too. Their weights are zero, and the arena has room. */
    if (convolution->dilation == 1 && source >= 0 && source + convolution->taps <= input->columns) {
        return edgeseg_column(arena, input, source);
    }
    for (int tap = 0; tap < convolution->taps; tap++, source += convolution->dilation) {
        int8_t *target = arena + convolution->scratch + tap * input->channels;
        if (source >= 0 && source < input->columns) {
            memcpy(target, edgeseg_column(arena, input, source), input->channels);
        } else {
            memset(target, input->zero_point, input->channels);
        }
    }
    return arena + convolution->scratch;
}

static void convolve(const edgeseg_layer *layer, int8_t *arena, int first)
{
#if EDGESEG_WIDENS
    if (edgeseg_fits_fast(layer)) {
        edgeseg_convolve_dsp(layer, arena, first);
        return;
    }
#endif
    for (int column = first; column < layer->output.columns; column++) {
        const int8_t *patch = edgeseg_patch(layer->convolution, arena, column);
        edgeseg_convolve_column(layer, patch, edgeseg_column(arena, &layer->output, column));
    }
}

static void add(const edgeseg_layer *layer, int8_t *arena, int first)
{
    const edgeseg_term *coarse = &layer->addition->coarse, *fine = &layer->addition->fine;
    const int at_once = coarse->doubled || fine->doubled ? 1 : layer->output.columns - first;
    for (int column = first; column < layer->output.columns; column += at_once) {
        edgeseg_add(layer, edgeseg_column(arena, &coarse->input, column >> coarse->doubled),
                    edgeseg_column(arena, &fine->input, column >> fine->doubled),
                    edgeseg_column(arena, &layer->output, column), at_once * layer->output.channels);
    }
}

const int8_t *edgeseg_run_layers(const edgeseg_network *network, bool only_live_end)
{
    const edgeseg_model *model = network->model;
    for (int index = 0; index < model->layer_count; index++) {
        const edgeseg_layer *layer = &model->layers[index];
        const int first = only_live_end ? layer->live_from : 0;
#if EDGESEG_HOST
        if (edgeseg_run_packed(network, index, first)) {
            continue;
        }
#endif
        (layer->addition ? add : convolve)(layer, network->arena, first);
    }
    return edgeseg_column(network->arena, &model->layers[model->layer_count - 1].output, 0);
}

#endif
