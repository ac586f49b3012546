/* A board layer whose UART is standard input and output, so that the firmware can run under sanitizers. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "board.h"

const char board_channel_prefix[] = "ch";
const char board_unit[] = "";

int board_read(void)
{
    static uint8_t bytes[4096];
    static ssize_t length, next;
    if (next == length) {
        fflush(stdout);
        next = 0;
        if ((length = read(STDIN_FILENO, bytes, sizeof bytes)) <= 0) {
            exit(0);
        }
    }
    return bytes[next++];
}

void board_write(const uint8_t *bytes, size_t length)
{
    fwrite(bytes, 1, length, stdout);
}

/* It has no input of its own, and measures nothing. */
void board_init(void) {}
void board_wait(void) {}
void board_start_sampling(void) {}
void board_stop_sampling(void) {}
void board_set_trigger_pin(bool is_high) { (void)is_high; }
uint32_t board_nanoseconds(void) { return 0; }
uint32_t startup_stack_used(void) { return 0; }
