/* Runs the network alone. Prints what the model's macros say on one line, then the logits of each window read. */
#include <stdio.h>
#include <string.h>

#include "edgeseg_network.h"

static edgeseg_arena arena;

static const int8_t *run(const int8_t *window, edgeseg_extent extent)
{
    memcpy(edgeseg_network_input(&arena), window, EDGESEG_WINDOW * EDGESEG_FEATURES);
    return edgeseg_network_run(&arena, extent);
}

int main(void)
{
    static int8_t window[EDGESEG_WINDOW * EDGESEG_FEATURES], logits[EDGESEG_WINDOW * EDGESEG_CLASSES];
    const size_t live = (EDGESEG_WINDOW - EDGESEG_SPAN) * EDGESEG_CLASSES;

    if (EDGESEG_WHOLE_WINDOW != 0 || EDGESEG_LIVE_END != 1 || sizeof arena < EDGESEG_ARENA_BYTES) return 1;
    printf("%s %d %d %d %d %.7g %d %.7g %d\n", EDGESEG_MODEL_NAME, EDGESEG_WINDOW, EDGESEG_SPAN, EDGESEG_FEATURES,
           EDGESEG_CLASSES, EDGESEG_INPUT_SCALE, EDGESEG_INPUT_ZERO_POINT, EDGESEG_OUTPUT_SCALE,
           EDGESEG_OUTPUT_ZERO_POINT);
    while (fread(window, sizeof window, 1, stdin) == 1) {
        memcpy(logits, run(window, EDGESEG_WHOLE_WINDOW), sizeof logits);
        if (memcmp(logits + live, run(window, EDGESEG_LIVE_END) + live, sizeof logits - live)) return 2;
        fwrite(logits, sizeof logits, 1, stdout);
    }
    return 0;
}
