/* The average of what comes before a channel's recent beats, in which a faint P wave stands out. */
#include "edgeseg_internal.h"

#define BINS EDGESEG_ATRIAL_BINS

/* The root mean square of their distances from the best straight line. */
static float bend(const float *values, int count)
{
    float sum = 0, squares = 0, moment = 0, spread = 0;
    for (int at = 0; at < count; at++) {
        const float place = (float)(2 * at - count + 1), value = values[at] - values[0];
        sum += value;
        squares += value * value;
        moment += place * value;
        spread += place * place;
    }
    return edgeseg_sqrt((squares - sum * sum / (float)count - moment * moment / spread) / (float)count);
}

void edgeseg_atrial_add(const edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_detection *beat)
{
    edgeseg_atrial *own = &channel->atrial;
    const int64_t peak = edgeseg_round(beat->position);
    const int first = edgeseg_column_of(stream, peak) - ATRIAL_BEFORE;
    if (peak < ATRIAL_BEFORE || peak < edgeseg_final(stream) - edgeseg_hop(stream) - ATRIAL_LATEST) {
        return;
    }
    float change[BINS] = {0};
    for (int at = 0; at < BINS * ATRIAL_BIN; at++) {
        if (channel->timeline.missing[first + at]) {
            return;
        }
        change[at / ATRIAL_BIN] += channel->timeline.trace[first + at];
    }
    const float zero = change[ATRIAL_NOISE_TO - 1], size = ATRIAL_BIN * (beat->size + MATHS_TINY),
                beats = own->beats;
    own->beats = EDGESEG_MIN(beats + 1, ATRIAL_MOST_BEATS);
    for (int bin = 0; bin < BINS; bin++) {
        change[bin] =
            edgeseg_clip((change[bin] - zero) / size, -ATRIAL_LARGEST, ATRIAL_LARGEST) - own->mean[bin];
        own->mean[bin] += change[bin] / own->beats;
    }
    if (beats > 0) {
        const float noise = bend(change + ATRIAL_NOISE_FROM, ATRIAL_NOISE_TO - ATRIAL_NOISE_FROM) /
                            edgeseg_sqrt(1 + 1 / beats);
        own->noise += (noise - own->noise) / beats;
    }
}

/* The nearest edge between bins, moved outward by `margin`. Before the first bin, it is the first. */
static int edge_at(int offset, int margin)
{
    const int edge = (offset + ATRIAL_BEFORE + ATRIAL_BIN / 2 + margin * ATRIAL_BIN) / ATRIAL_BIN;
    return EDGESEG_CLIP(edge, 0, BINS);
}

float edgeseg_atrial_prominence(const edgeseg_atrial *own, int start, int stop)
{
    const int first = edge_at(start, -1), count = edge_at(stop, 1) - first;
    if (own->beats < 2 || count < ATRIAL_FEWEST_BINS || start + stop < -2 * ATRIAL_BEFORE) {
        return 0;
    }
    const float ratio =
        bend(own->mean + first, count) / (own->noise / edgeseg_sqrt(own->beats) + ATRIAL_LEAST_NOISE);
    return edgeseg_log((EDGESEG_MIN(ratio, ATRIAL_MOST_RATIO) + ATRIAL_RATIO_OFFSET) / ATRIAL_NEUTRAL_RATIO);
}
