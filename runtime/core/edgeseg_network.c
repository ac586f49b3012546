/* Runs a model's layers, each with the fastest kernel that is exact for it. */
#include "edgeseg_layers.h"

#if EDGESEG_HOST
#include "kernels/edgeseg_vector_kernels.h"
#endif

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
#if EDGESEG_DSP
        if (layer->fits_fast) {
            (layer->addition ? edgeseg_add_dsp : edgeseg_convolve_dsp)(layer, network->arena, first);
            continue;
        }
#endif
        (layer->addition ? edgeseg_add_plain : edgeseg_convolve_plain)(layer, network->arena, first);
    }
    return edgeseg_column(network->arena, &model->layers[model->layer_count - 1].output, 0);
}
