/* Runs the network alone. In: the extent and a window, or an incremental model's next step. Out: the
 * nanoseconds it took and the logits, with any early outputs after them. */
#include "board.h"
#include "edgeseg_network.h"

static edgeseg_arena arena;

void firmware_on_sample(const float channels[FIRMWARE_CHANNELS])
{
    (void)channels;
}

static int next_byte(void)
{
    int byte;
    while ((byte = board_read()) < 0) {
        board_wait();
    }
    return byte;
}

#if EDGESEG_INCREMENTAL

static void answer(void)
{
    static edgeseg_network_state state;
    int8_t inputs[EDGESEG_STEP * EDGESEG_FEATURES];
    int8_t logits[EDGESEG_STEP * EDGESEG_CLASSES], early[EDGESEG_STEP * EDGESEG_EARLY_OUTPUTS];
    for (size_t at = 0; at < sizeof inputs; at++) {
        inputs[at] = (int8_t)next_byte();
    }
    uint32_t started = board_nanoseconds();
    edgeseg_network_step(&state, &arena, inputs, logits, early);
    uint32_t took = board_nanoseconds() - started;
    board_write((const uint8_t *)&took, sizeof took);
    board_write((const uint8_t *)logits, sizeof logits);
    board_write((const uint8_t *)early, sizeof early);
}

#else

static void answer(void)
{
    edgeseg_extent extent = (edgeseg_extent)next_byte();
    for (int at = 0; at < EDGESEG_WINDOW * EDGESEG_FEATURES; at++) {
        edgeseg_network_input(&arena)[at] = (int8_t)next_byte();
    }
    uint32_t started = board_nanoseconds();
    const int8_t *logits = edgeseg_network_run(&arena, extent);
    uint32_t took = board_nanoseconds() - started;
    board_write((const uint8_t *)&took, sizeof took);
    board_write((const uint8_t *)logits, EDGESEG_WINDOW * EDGESEG_CLASSES);
}

#endif

int main(void)
{
    board_init();
    board_write(&(uint8_t){0}, 1); /* ready */
    for (;;) {
        answer();
    }
}
