/* Takes samples: finds their gaps, tallies their levels and resamples them, up to the next windows.
 * Those fall at the same samples however the signal is cut into blocks. */
#include "edgeseg_internal.h"

static void end_gap(edgeseg_stream *stream, int index, int64_t end)
{
    const edgeseg_gap gap = {index, stream->channels[index].gap_start, end};
    stream->channels[index].gap_start = -1;
    if (stream->config.on_gap) {
        stream->config.on_gap(&gap, stream->config.user);
    }
}

void edgeseg_end_gaps(edgeseg_stream *stream)
{
    for (int index = 0; index < stream->count; index++) {
        if (stream->channels[index].gap_start >= 0) {
            end_gap(stream, index, stream->taken.samples);
        }
    }
}

/* Row by row, so that gaps are reported in the order of their ends. */
static void track_gaps(edgeseg_stream *stream, const edgeseg_real *samples, int length)
{
    for (int64_t now = stream->taken.samples; length > 0; length--, now++) {
        bool is_lost = true;
        for (int index = 0; index < stream->count; index++) {
            const bool is_present = edgeseg_is_sample(*samples++);
            const bool is_in_gap = stream->channels[index].gap_start >= 0;
            if (is_present && is_in_gap) {
                end_gap(stream, index, now);
            } else if (!is_present && !is_in_gap) {
                stream->channels[index].gap_start = now;
            }
            is_lost &= !is_present;
        }
        stream->lost_samples += is_lost;
    }
}

static void take_raw(edgeseg_stream *stream, const edgeseg_real *samples, int length)
{
    bool has_gap = false;
    for (int index = 0; index < stream->count; index++) {
        edgeseg_channel *channel = &stream->channels[index];
#if EDGESEG_HOST
        for (int at = 0; at < length; at++) {
            channel->second[channel->levels.current.length + at] = samples[at * stream->count + index];
        }
#endif
        const int present = edgeseg_levels_add(&channel->levels, samples + index, stream->count, length);
        has_gap |= present < length || channel->gap_start >= 0;
    }
    if (has_gap) {
        track_gaps(stream, samples, length);
    }
    stream->taken.samples += length;
}

static void end_second(edgeseg_stream *stream)
{
    stream->taken.seconds++;
    stream->second_ends = edgeseg_round((stream->taken.seconds + 1) * edgeseg_slowed_rate(&stream->config));
    for (int index = 0; index < stream->count; index++) {
        edgeseg_channel *channel = &stream->channels[index];
#if EDGESEG_HOST
        const edgeseg_block kept = {channel->second, (size_t)channel->levels.current.length};
#else
        const edgeseg_block kept = edgeseg_last_second(&stream->resampler, &channel->resampled);
#endif
        edgeseg_levels_judge(&channel->levels, stream->taken.seconds, kept);
    }
}

/* At a low rate, a step as short as an incremental model's may need no new sample. */
static bool can_go_on(const edgeseg_stream *stream, const edgeseg_block *block)
{
    if (!stream->is_open) {
        return stream->next_window < stream->windows_until;
    }
    return block->length > 0 || (edgeseg_is_incremental(stream) && stream->resampler.needed == 0);
}

bool edgeseg_take(edgeseg_stream *stream, edgeseg_block *block)
{
    edgeseg_resampler *resampler = &stream->resampler;
    while (can_go_on(stream, block)) {
        const edgeseg_real *samples = NULL;
        int length = resampler->needed - resampler->taken;
        if (stream->is_open) {
            length = (int)EDGESEG_MIN((size_t)length, block->length);
            length = EDGESEG_MIN(length, (int)(stream->second_ends - stream->taken.samples));
            samples = block->samples;
            block->samples += length * stream->count;
            block->length -= (size_t)length;
            take_raw(stream, samples, length);
        }
        for (int index = 0; index < stream->count; index++) {
            edgeseg_resampled *resampled = &stream->channels[index].resampled;
            edgeseg_resample(resampler, resampled, samples ? samples + index : NULL, stream->count, length);
        }
        edgeseg_resampler_advance(resampler, length);
        if (stream->taken.samples == stream->second_ends) {
            end_second(stream);
        }
        if (resampler->made == stream->next_window) {
            stream->next_window += edgeseg_step_length(stream);
            return true;
        }
    }
    return false;
}

void edgeseg_end_signal(edgeseg_stream *stream)
{
    if (stream->is_open && stream->taken.samples > 0) {
        const int64_t length =
            edgeseg_ceil((double)stream->taken.samples * EDGESEG_RATE / edgeseg_slowed_rate(&stream->config));
        stream->windows_until = length + ENGINE_RUN_OUT + edgeseg_span(stream) + edgeseg_delay(stream) -
                                edgeseg_hop(stream) + edgeseg_step_length(stream);
        edgeseg_end_gaps(stream);
    }
    stream->is_open = false;
}

#if EDGESEG_WINDOWED
void edgeseg_next_window(const edgeseg_stream *stream, int index, edgeseg_workspace *work)
{
    const edgeseg_channel *channel = &stream->channels[index];
    edgeseg_condition(edgeseg_newest(&stream->resampler, &channel->resampled, WINDOW), &stream->config, work);
    work->window.faults = channel->levels.faults;
}
#endif
