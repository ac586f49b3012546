/* What the parts of the library offer each other. Each follows the module of its name in edgeseg.pipeline. */
#ifndef EDGESEG_INTERNAL_H
#define EDGESEG_INTERNAL_H

#include "edgeseg_maths.h"
#include "edgeseg_state.h"

#define EDGESEG_HOP EDGESEG_RESAMPLE_TILE

enum { EDGESEG_COMPAND, EDGESEG_MAXABS, EDGESEG_MINMAX, EDGESEG_ZSCORE, EDGESEG_RAW };

/* Generated tables. */
extern const float edgeseg_kernel[EDGESEG_KERNEL_STEPS + 1]; /* the resampler's, from its centre outward */
extern const float edgeseg_gains[EDGESEG_SPAN];              /* of a new window in the running mean */
extern const float edgeseg_recurrence[EDGESEG_TERMS];        /* of the baseline's orthonormal polynomials */
extern const float edgeseg_ridge[EDGESEG_TERMS];
extern const float edgeseg_converter_limits[EDGESEG_CONVERTER_LIMITS];
extern const float edgeseg_usual_shares[6]; /* least and most for P, QRS and T, in per cent */
extern const float edgeseg_favour[4];       /* factors on the probability of each class */
extern const float edgeseg_odds[256];       /* of a class, by how far its logit is below the top one */

/* One channel of a stream. */
typedef struct {
    edgeseg_stream *stream;
    edgeseg_channel *channel;
} edgeseg_lane;

/* The position before which no later window changes anything. */
static inline int64_t edgeseg_final(const edgeseg_stream *stream)
{
    return stream->end + EDGESEG_HOP - EDGESEG_SPAN;
}

static inline bool edgeseg_is_sample(float value)
{
    return edgeseg_is_finite(value) && edgeseg_abs(value) < EDGESEG_STREAM_LARGEST;
}

/* resample */
void edgeseg_clock_start(edgeseg_stream *stream);
void edgeseg_resample_take(edgeseg_stream *stream, const float *samples); /* null if all are missing */
bool edgeseg_resample_make(edgeseg_stream *stream);                       /* one output, if it is complete */
float edgeseg_follow_signal(edgeseg_lane lane); /* returns the size of what may be mere rounding */

static inline float edgeseg_resampled_at(const edgeseg_channel *channel, int64_t position)
{
    return channel->resampled.window[(uint64_t)position % EDGESEG_WINDOW];
}

/* condition, mains and inputs. The arrays lie in the arena, so they last until the network runs. */
typedef struct {
    float *centred; /* NaN where missing */
    float *trace;   /* without hum and baseline, of mean magnitude 1; 0 where missing */
    float scale;    /* takes the trace back to the source's units; 0 if flat or empty */
    int present;
} edgeseg_window;

edgeseg_window edgeseg_condition(edgeseg_lane lane);
bool edgeseg_remove_hum(const edgeseg_window *window, const edgeseg_config *config);
void edgeseg_write_inputs(const edgeseg_window *window, int8_t *inputs);

/* stitch */
void edgeseg_stitch(edgeseg_lane lane, const edgeseg_window *window);
float edgeseg_qrs_at(edgeseg_lane lane, int64_t position);
float edgeseg_trace_at(edgeseg_lane lane, int64_t position);
void edgeseg_shares_at(edgeseg_lane lane, int64_t position, float shares[4]);

/* levels */
void edgeseg_levels_start(edgeseg_levels *levels);
void edgeseg_levels_add(edgeseg_second *second, float sample);
void edgeseg_levels_judge(edgeseg_lane lane, int32_t length);

/* candidates, rpeak, judge and beats */
#define EDGESEG_AROUND (2 * EDGESEG_CANDIDATES_REACH + 1)

typedef struct {
    int64_t start, stop, centre;
    float probability, log_size;
    float heights[EDGESEG_AROUND];
    float slopes[EDGESEG_AROUND - 2], slope_unit; /* over the steepest, so that their squares fit a float */
} edgeseg_candidate;

typedef struct {
    float confidence, likeness, strength, log_strength;
    const float *slopes; /* the candidate's, aligned with the usual ones; of length `strength` */
} edgeseg_opinion;

typedef struct {
    int place, sign;
} edgeseg_peak;

bool edgeseg_next_run(edgeseg_lane lane, int64_t from, edgeseg_candidate *candidate);
void edgeseg_measure(edgeseg_lane lane, edgeseg_candidate *candidate);
edgeseg_peak edgeseg_pick_peak(const edgeseg_picker *picker, const edgeseg_candidate *candidate);
void edgeseg_keep_peak(edgeseg_picker *picker, edgeseg_peak peak);
double edgeseg_exact_position(edgeseg_lane lane, const edgeseg_candidate *candidate, edgeseg_peak peak);
void edgeseg_judge_start(edgeseg_judge *judge);
edgeseg_opinion edgeseg_judge_weigh(edgeseg_judge *judge, const edgeseg_candidate *candidate, float since);
void edgeseg_judge_reject(edgeseg_judge *judge, const edgeseg_candidate *candidate);
void edgeseg_judge_accept(edgeseg_judge *judge, const edgeseg_candidate *candidate, float since,
                          const edgeseg_opinion *opinion);
void edgeseg_beats_start(edgeseg_beats *beats);
void edgeseg_find_beats(edgeseg_lane lane);

/* waves and quality, which take the beats as they are found and the labels as they become final */
void edgeseg_waves_start(edgeseg_waves *waves);
void edgeseg_waves_add_beat(edgeseg_waves *waves, const edgeseg_detection *beat);
void edgeseg_waves_add(edgeseg_lane lane, int64_t position, const float shares[4]);
void edgeseg_waves_reach(edgeseg_lane lane);
void edgeseg_quality_add_beat(edgeseg_meter *meter, const edgeseg_detection *beat);
void edgeseg_quality_add(edgeseg_lane lane, int64_t position, const float shares[4]);
void edgeseg_quality_reach(edgeseg_meter *meter, int64_t final);
void edgeseg_quality_assess(edgeseg_lane lane, uint32_t second);

/* reporter */
void edgeseg_intervals_start(edgeseg_intervals *intervals);
void edgeseg_track_gap(edgeseg_lane lane, bool is_missing);
void edgeseg_report_beat(edgeseg_lane lane, const edgeseg_detection *beat);
void edgeseg_report_wave(edgeseg_lane lane, edgeseg_label kind, int64_t start, int64_t stop, float confidence);
void edgeseg_report_quality(edgeseg_lane lane, edgeseg_quality quality);

#endif
