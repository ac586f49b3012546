/* Moves the bounds of P and T waves to where they are expected to be, between samples. */
#include "edgeseg_internal.h"

static float samples_in_wave(const edgeseg_timeline *timeline, edgeseg_label wave, int first, int count)
{
    float sum = 0, top = MATHS_TINY;
    for (int column = first; column < first + count; column++) {
        const float probability = edgeseg_probability_at(timeline, (int)wave, column);
        sum += probability;
        top = EDGESEG_MAX(top, probability);
    }
    return sum / top;
}

/* A wave that has outlasted the timeline's memory keeps its bounds. On a chip that can be from 0.45 s. */
edgeseg_refinement edgeseg_refine_bounds(const edgeseg_stream *stream, const edgeseg_channel *channel,
                                         const edgeseg_run *wave)
{
    if (wave->kind == EDGESEG_QRS || wave->start - BOUNDS_REACH < stream->origin) {
        return (edgeseg_refinement){0, 0};
    }
    const int start = edgeseg_column_of(stream, wave->start), stop = edgeseg_column_of(stream, wave->stop);
    const int depth = EDGESEG_MIN((stop - start) / 2, BOUNDS_REACH), count = depth + BOUNDS_REACH;
    const float most = (float)(stop - start - WAVES_SHORTEST) / 2;
    const float later =
        (float)depth - samples_in_wave(&channel->timeline, wave->kind, start - BOUNDS_REACH, count);
    const float earlier = (float)depth - samples_in_wave(&channel->timeline, wave->kind, stop - depth, count);
    return (edgeseg_refinement){edgeseg_clip(later, 0, most), edgeseg_clip(earlier, 0, most)};
}
