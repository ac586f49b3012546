#include "edgeseg_layers.h"

int8_t *edgeseg_network_input(edgeseg_arena *arena)
{
    return (int8_t *)arena->tensors + EDGESEG_INPUT_OFFSET;
}

const int8_t *edgeseg_network_run(edgeseg_arena *arena, edgeseg_extent extent)
{
    for (int index = 0; index < EDGESEG_LAYER_COUNT; index++) {
        const edgeseg_layer *layer = &edgeseg_layers[index];
        int first = extent == EDGESEG_LIVE_END ? layer->live_from : 0;
#if EDGESEG_DSP
        if (layer->fits_dsp) {
            (layer->addition ? edgeseg_add_dsp : edgeseg_convolve_dsp)(layer, arena, first);
            continue;
        }
#endif
        (layer->addition ? edgeseg_add_plain : edgeseg_convolve_plain)(layer, arena, first);
    }
    return edgeseg_column(arena, &edgeseg_layers[EDGESEG_LAYER_COUNT - 1].output, 0);
}
