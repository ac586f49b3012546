/* The input of a board that has no converter: a drawn heartbeat at 75 a minute, or faster for an animal. */
#ifndef DRAWN_INPUT_H
#define DRAWN_INPUT_H

#include "board.h"

const char board_channel_prefix[] = "simulated_";
const char board_unit[] = "mV";

/* On a real board, read the converter in its place. */
static void take_drawn_sample(void)
{
    static const struct {
        float centre, half_width, height;
    } waves[] = {{0.2f, 0.06f, 0.15f}, {0.36f, 0.03f, 1}, {0.39f, 0.02f, -0.3f}, {0.62f, 0.11f, 0.3f}};
    static uint32_t sample, noise;
    float seconds = (float)sample / (float)(FIRMWARE_RATE_HZ / FIRMWARE_TIME_SCALE), value = 0;
    float channels[FIRMWARE_CHANNELS];
    sample = (sample + 1) % (uint32_t)(0.8 * FIRMWARE_RATE_HZ / FIRMWARE_TIME_SCALE + 0.5);
    for (size_t index = 0; index < sizeof waves / sizeof *waves; index++) {
        float place = (seconds - waves[index].centre) / waves[index].half_width, arch = 1 - place * place;
        value += arch > 0 ? waves[index].height * arch * arch : 0;
    }
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        noise = noise * 1664525 + 1013904223;
        channels[channel] = value + 0.02f * (float)noise / (float)UINT32_MAX;
    }
    firmware_on_sample(channels);
}

#endif
