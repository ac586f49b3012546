/* Runs the network alone. In: the extent and a window. Out: the nanoseconds it took and the logits. */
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

int main(void)
{
    board_init();
    board_write(&(uint8_t){0}, 1); /* ready */
    for (;;) {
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
}
