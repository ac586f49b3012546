/* The reference firmware. It analyses the board's own input, until a host asks to feed it a recording. */
#include <string.h>

#include "board.h"
#include "edgeseg.h"
#include "edgeseg_maths.h"
#include "link.h"
#include "messages.h"

#define RATE ((uint32_t)FIRMWARE_RATE_HZ)
#define QUEUE (RATE / 5) /* 200 ms: twice the time that the windows of one step may take */
#define FRAME_SAMPLES EDGESEG_MIN(EDGESEG_MAX(RATE / 50, 1), LINK_MOST_VALUES / FIRMWARE_CHANNELS)
#define HELLO_SAMPLES (RATE / 4)

static edgeseg_stream stream;
static edgeseg_channel channels[FIRMWARE_CHANNELS];
static firmware_load load;
static bool is_fed;
static uint8_t sends;
static uint32_t taken, next_hello;

static volatile float queue[QUEUE][FIRMWARE_CHANNELS];
static volatile uint32_t queued, write_slot;
static uint32_t read_slot;

void firmware_on_sample(const float values[FIRMWARE_CHANNELS])
{
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        queue[write_slot][channel] = values[channel];
    }
    write_slot = (write_slot + 1) % QUEUE;
    queued++;
}

static void analyse(const float *values)
{
    uint32_t windows = stream.windows, started = board_nanoseconds();
    edgeseg_push(&stream, values, 1);
    load.window_ns += board_nanoseconds() - started;
    if (stream.windows != windows) {
        load.total_ns += load.window_ns;
        load.windows++;
        load.busiest_window_ns = EDGESEG_MAX(load.busiest_window_ns, load.window_ns);
        load.window_ns = 0;
    }
}

static bool restart(bool fed, int count, const edgeseg_config *config)
{
    board_stop_sampling();
    is_fed = fed;
    taken = next_hello = queued = write_slot = read_slot = 0;
    load = (firmware_load){0};
    return edgeseg_init(&stream, channels, count, config);
}

static void resume(uint8_t also_sends)
{
    edgeseg_config config = sending_config(FIRMWARE_RATE_HZ);
#if EDGESEG_SUBJECTS
    config.subject = FIRMWARE_SUBJECT;
#endif
    sends = (FIRMWARE_SENDS | also_sends) & (LINK_SENDS_SAMPLES | LINK_SENDS_EVENTS);
    restart(false, FIRMWARE_CHANNELS, &config);
    board_start_sampling();
}

/* A sample that was overwritten before its turn came, because the chip is too slow, becomes a gap. */
static void dequeue(float values[FIRMWARE_CHANNELS])
{
    for (int channel = 0; channel < FIRMWARE_CHANNELS; channel++) {
        values[channel] = queue[read_slot][channel];
    }
    for (int channel = 0; queued - taken > QUEUE && channel < FIRMWARE_CHANNELS; channel++) {
        values[channel] = edgeseg_nan();
    }
    read_slot = (read_slot + 1) % QUEUE;
    taken++;
}

static void take_own_samples(void)
{
    float values[FRAME_SAMPLES * FIRMWARE_CHANNELS];
    if ((int32_t)(taken - next_hello) >= 0) {
        send_hello(sends | (taken ? 0 : LINK_BEGINS), FIRMWARE_CHANNELS, FIRMWARE_RATE_HZ);
        next_hello += HELLO_SAMPLES;
    }
    for (size_t row = 0; row < FRAME_SAMPLES; row++) {
        dequeue(values + row * FIRMWARE_CHANNELS);
    }
    if (sends & LINK_SENDS_SAMPLES) {
        send_samples(taken - FRAME_SAMPLES, values, FRAME_SAMPLES * FIRMWARE_CHANNELS);
    }
    for (size_t row = 0; (sends & LINK_SENDS_EVENTS) && row < FRAME_SAMPLES; row++) {
        analyse(values + row * FIRMWARE_CHANNELS);
    }
}

/* The hello tells the host how many channels were accepted: none, if the settings were not. */
static void start(const link_frame *frame)
{
    enum { RATE_AT = 0, LATENCY_AT = 8, CHANNELS_AT = 16, MAINS_AT, SUBJECT_AT };
    if (frame->length <= MAINS_AT) {
        return;
    }
    edgeseg_config config = sending_config(0);
    int count = EDGESEG_MIN(frame->payload[CHANNELS_AT], FIRMWARE_CHANNELS);
    memcpy(&config.rate_hz, frame->payload + RATE_AT, sizeof config.rate_hz);
    memcpy(&config.latency_s, frame->payload + LATENCY_AT, sizeof config.latency_s);
    config.mains = (edgeseg_mains)EDGESEG_MIN(frame->payload[MAINS_AT], EDGESEG_MAINS_OFF);
    uint8_t flags = LINK_IS_FED | LINK_SENDS_EVENTS;
#if EDGESEG_SUBJECTS
    if (frame->length > SUBJECT_AT && frame->payload[SUBJECT_AT] != EDGESEG_HUMAN) {
        config.subject = (edgeseg_subject)frame->payload[SUBJECT_AT];
        flags |= LINK_IS_ANIMAL;
    }
#endif
    send_hello(flags, restart(true, count, &config) ? count : 0, config.rate_hz);
}

/* A frame that does not start where the last one ended is a repeat, and is only acknowledged again. */
static void feed(const link_frame *frame)
{
    float values[FIRMWARE_CHANNELS];
    size_t row = (size_t)stream.count * sizeof *values;
    if (row > 0 && frame->length >= sizeof taken && memcmp(frame->payload, &taken, sizeof taken) == 0) {
        for (size_t at = sizeof taken; at + row <= frame->length; at += row, taken++) {
            memcpy(values, frame->payload + at, row);
            analyse(values);
        }
    }
    send_ack(taken);
}

static void obey(const link_frame *frame)
{
    if (frame->kind == LINK_START) {
        start(frame);
    } else if (frame->kind == LINK_RESUME && frame->length > 0) {
        resume(frame->payload[0]);
    } else if (frame->kind == LINK_FEED && is_fed) {
        feed(frame);
    } else if (frame->kind == LINK_FINISH && is_fed) {
        edgeseg_flush(&stream);
        send_end(&load);
    }
}

int main(void)
{
    board_init();
    resume(0);
    for (;;) {
        link_frame frame;
        int byte = board_read();
        if (byte >= 0) {
            if (link_receive((uint8_t)byte, &frame)) {
                obey(&frame);
            }
        } else if (!is_fed && queued - taken >= FRAME_SAMPLES) {
            take_own_samples();
        } else {
            board_wait();
        }
    }
}
