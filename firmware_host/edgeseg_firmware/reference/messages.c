#include "messages.h"

#include <string.h>

#include "board.h"
#include "link.h"

static void add_text(const char *text)
{
    link_add(text, strlen(text) + 1);
}

void send_hello(uint8_t flags, int channels, double rate_hz)
{
    link_begin(LINK_HELLO);
    LINK_ADD(uint8_t, LINK_VERSION);
    LINK_ADD(uint8_t, flags);
    LINK_ADD(uint8_t, channels);
    LINK_ADD(double, rate_hz);
    add_text(EDGESEG_MODEL_NAME);
    for (int channel = 0; channel < channels; channel++) {
        const char number[] = {(char)('0' + channel / 10), (char)('0' + channel % 10), 0};
        link_add(board_channel_prefix, strlen(board_channel_prefix));
        add_text(channel < 10 ? number + 1 : number);
        add_text(board_unit);
    }
    link_send();
}

void send_samples(uint32_t first, const float *values, size_t count)
{
    link_begin(LINK_SAMPLES);
    LINK_ADD(uint32_t, first);
    link_add(values, count * sizeof *values);
    link_send();
}

void send_ack(uint32_t taken)
{
    link_begin(LINK_ACK);
    LINK_ADD(uint32_t, taken);
    link_send();
}

void send_end(const firmware_load *load)
{
    link_begin(LINK_END);
    LINK_ADD(uint32_t, load->windows);
    LINK_ADD(uint64_t, load->total_ns);
    LINK_ADD(uint32_t, load->busiest_window_ns);
    LINK_ADD(uint32_t, startup_stack_used());
    link_send();
}

static void send_beat(const edgeseg_beat *beat, void *user)
{
    (void)user;
    link_begin(LINK_BEAT);
    LINK_ADD(uint8_t, beat->channel);
    LINK_ADD(int64_t, beat->sample);
    LINK_ADD(int64_t, beat->emitted);
    LINK_ADD(uint32_t, beat->rr);
    LINK_ADD(float, beat->confidence);
    link_send();
}

static void send_wave(const edgeseg_wave *wave, void *user)
{
    (void)user;
    link_begin(LINK_WAVE);
    LINK_ADD(uint8_t, wave->channel);
    LINK_ADD(uint8_t, wave->wave);
    LINK_ADD(int64_t, wave->onset_ms);
    LINK_ADD(int64_t, wave->offset_ms);
    LINK_ADD(float, wave->confidence);
    link_send();
}

#if EDGESEG_INCREMENTAL
void send_trigger(const edgeseg_trigger *trigger)
{
    link_begin(LINK_TRIGGER);
    LINK_ADD(uint8_t, trigger->channel);
    LINK_ADD(int64_t, trigger->emitted);
    LINK_ADD(float, trigger->confidence);
    link_send();
}
#endif

static void send_quality(const edgeseg_quality *quality, void *user)
{
    const firmware_overload *overload = user;
    link_begin(LINK_QUALITY);
    LINK_ADD(uint8_t, quality->channel);
    LINK_ADD(uint8_t, quality->status);
    LINK_ADD(uint32_t, quality->second);
    LINK_ADD(float, quality->score);
    LINK_ADD(float, quality->heartbeat_score);
    LINK_ADD(uint8_t, overload->second >= (int32_t)quality->second - 1);
    link_send();
}

static void send_gap(const edgeseg_gap *gap, void *user)
{
    const firmware_overload *overload = user;
    link_begin(LINK_GAP);
    LINK_ADD(uint8_t, gap->channel);
    LINK_ADD(int64_t, gap->start);
    LINK_ADD(int64_t, gap->end);
    LINK_ADD(uint8_t, overload->sample >= gap->start);
    link_send();
}

edgeseg_config sending_config(double rate_hz, firmware_overload *overload)
{
    return (edgeseg_config){.rate_hz = rate_hz,
                            .on_beat = send_beat,
                            .on_wave = send_wave,
                            .on_quality = send_quality,
                            .on_gap = send_gap,
                            .user = overload};
}
