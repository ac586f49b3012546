/* The reference firmware. It analyses the board's own input, until a host asks to feed it a recording. */
#include <string.h>

#include "board.h"
#include "edgeseg.h"
#include "link.h"
#include "messages.h"
#include "sample_queue.h"

#ifndef FIRMWARE_TRIGGERS
#define FIRMWARE_TRIGGERS 0
#endif

#define FRAME_SAMPLES EDGESEG_MIN(EDGESEG_MAX(RATE / 50, 1), LINK_MOST_VALUES / FIRMWARE_CHANNELS)
#define HELLO_SAMPLES (RATE / 4)
#define PULSE_SAMPLES EDGESEG_MAX(RATE / 100, 1) /* for which a trigger raises the pin */
#define BEHIND (RATE / 16)                       /* a backlog from which windows are left out */
#define PAUSE_SAMPLES (RATE / 2 + 1)             /* the least that edgeseg_shed_load() asks for */

static edgeseg_stream stream;
static edgeseg_channel channels[FIRMWARE_CHANNELS];
static firmware_load load;
static bool is_fed, has_begun;
static uint8_t sends;
static uint32_t taken, sent, next_hello, pause_left;
#if FIRMWARE_TRIGGERS
static uint32_t pulse_left;
#endif
static firmware_overload overload;

static void analyse(const float *values)
{
    uint32_t windows = stream.windows, started = board_nanoseconds();
    edgeseg_push(&stream, values, 1);
    load.window_ns += board_nanoseconds() - started;
#if FIRMWARE_TRIGGERS
    if (pulse_left > 0 && --pulse_left == 0) {
        board_set_trigger_pin(false);
    }
#endif
    if (stream.windows != windows) {
        load.total_ns += load.window_ns;
        load.windows++;
        load.busiest_window_ns = EDGESEG_MAX(load.busiest_window_ns, load.window_ns);
        load.window_ns = 0;
    }
}

#if EDGESEG_INCREMENTAL
static void on_trigger(const edgeseg_trigger *trigger, void *user)
{
    (void)user;
#if FIRMWARE_TRIGGERS
    board_set_trigger_pin(true);
    pulse_left = PULSE_SAMPLES + 1;
#endif
    if (is_fed || (sends & LINK_SENDS_EVENTS)) {
        send_trigger(trigger);
    }
}
#endif

static bool restart(bool fed, int count, const edgeseg_config *config)
{
    board_stop_sampling();
    is_fed = fed;
    has_begun = false;
    taken = sent = next_hello = queued = pause_left = 0;
    overload = (firmware_overload){-1, -1};
    load = (firmware_load){0};
    return edgeseg_init(&stream, channels, count, config);
}

static void resume(uint8_t also_sends)
{
    edgeseg_config config = sending_config(FIRMWARE_RATE_HZ, &overload);
    sends = (FIRMWARE_SENDS | also_sends) & (LINK_SENDS_SAMPLES | LINK_SENDS_EVENTS);
#if FIRMWARE_TRIGGERS
    if (sends & LINK_SENDS_EVENTS) {
        sends |= LINK_SENDS_TRIGGERS;
    } else { /* only the pin needs the analysis */
        config = (edgeseg_config){.rate_hz = FIRMWARE_RATE_HZ};
    }
    config.on_trigger = on_trigger;
#endif
#if EDGESEG_SUBJECTS
    config.subject = FIRMWARE_SUBJECT;
#endif
    restart(false, FIRMWARE_CHANNELS, &config);
    board_start_sampling();
}

/* If the link has fallen far behind, the index jumps, which the host takes for a gap. */
static void send_own_samples(void)
{
    float values[FRAME_SAMPLES * FIRMWARE_CHANNELS];
    if ((int32_t)(sent - next_hello) >= 0) {
        send_hello(sends | (has_begun ? 0 : LINK_BEGINS), FIRMWARE_CHANNELS, FIRMWARE_RATE_HZ);
        next_hello = sent + HELLO_SAMPLES;
        has_begun = true;
    }
    if (queued - sent > QUEUE - FRAME_SAMPLES) {
        sent = queued - FRAME_SAMPLES;
    }
    if (sends & LINK_SENDS_SAMPLES) {
        for (uint32_t row = 0; row < FRAME_SAMPLES; row++) {
            read_queued(sent + row, values + row * FIRMWARE_CHANNELS);
        }
        send_samples(sent, values, FRAME_SAMPLES * FIRMWARE_CHANNELS);
    }
    sent += FRAME_SAMPLES;
}

/* A windowed model leaves out windows until it has caught up. An incremental one goes on for as long as the
 * queue lasts, and then leaves out a stretch of the signal. */
static void analyse_own_sample(void)
{
    float values[FIRMWARE_CHANNELS];
    const uint32_t backlog = queued - taken;
    const bool is_lost = !read_queued(taken++, values);
    if (EDGESEG_INCREMENTAL && is_lost && pause_left == 0) {
        pause_left = PAUSE_SAMPLES;
    }
    edgeseg_shed_load(&stream, EDGESEG_INCREMENTAL ? pause_left > 0 : backlog > BEHIND);
    if (pause_left > 0) {
        pause_left -= pause_left > 1 || backlog <= BEHIND; /* it lasts until the chip has caught up */
        mark_missing(values);
    }
    if (is_lost || edgeseg_has_shed_load(&stream)) {
        overload =
            (firmware_overload){stream.taken.samples, (int32_t)(stream.taken.seconds / FIRMWARE_TIME_SCALE)};
    }
    analyse(values);
}

/* Returns false if there was nothing to do. */
static bool work_on_own_input(void)
{
    const bool has_frame = queued - sent >= FRAME_SAMPLES;
    const bool has_sample = (FIRMWARE_TRIGGERS || (sends & LINK_SENDS_EVENTS)) && taken != queued;
    if (has_frame) {
        send_own_samples();
    }
    for (uint32_t row = 0; has_sample && row < FRAME_SAMPLES && taken != queued; row++) {
        analyse_own_sample();
    }
    return has_frame || has_sample;
}

/* The hello tells the host how many channels were accepted: none, if the settings were not. */
static void start(const link_frame *frame)
{
    enum { RATE_AT = 0, LATENCY_AT = 8, CHANNELS_AT = 16, MAINS_AT, SUBJECT_AT, TRIGGERS_AT };
    if (frame->length <= MAINS_AT) {
        return;
    }
    edgeseg_config config = sending_config(0, &overload);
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
#if EDGESEG_INCREMENTAL
    if (frame->length > TRIGGERS_AT && frame->payload[TRIGGERS_AT]) {
        config.on_trigger = on_trigger;
        flags |= LINK_SENDS_TRIGGERS;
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
        } else if (is_fed || !work_on_own_input()) {
            board_wait();
        }
    }
}
