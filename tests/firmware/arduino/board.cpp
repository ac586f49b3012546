// Runs a sketch on a made-up clock. Its pin reads 1 kHz counts from standard input, and every 100 ms the
// board is busy for as many microseconds as the argument says.
#include <stdlib.h>

#include <vector>

#include "Arduino.h"

static const uint32_t START_US = 0xFFFFFFFF - 3000000; // it wraps, as a board's does after 71 minutes
static uint32_t elapsed_us;
static std::vector<int> counts;

unsigned long micros()
{
    return (uint32_t)(START_US + elapsed_us);
}

int analogRead(int pin)
{
    return pin == A0 ? counts.at(elapsed_us / 1000) : 0;
}

int main(int, char **arguments)
{
    for (int count; scanf("%d", &count) == 1;) {
        counts.push_back(count);
    }
    setup();
    for (uint32_t busy_at = 0; elapsed_us / 1000 < counts.size(); elapsed_us += 50) {
        loop();
        if (elapsed_us >= busy_at) {
            elapsed_us += (uint32_t)atoi(arguments[1]);
            busy_at += 100000;
        }
    }
}
