/* What the parts of the core offer each other. Each follows the module of its name in edgeseg.pipeline, which
 * says why it does what it does. */
#ifndef EDGESEG_INTERNAL_H
#define EDGESEG_INTERNAL_H

#include "edgeseg_constants.h"
#include "edgeseg_core.h"
#include "edgeseg_maths.h"

#define WINDOW EDGESEG_WINDOW
#define LANES EDGESEG_LANES
#define CHUNK (EDGESEG_HOST ? WINDOW : 10) /* samples whose probabilities are on the stack at once */

/* False for NaN, infinity and absurd values. It compares bits, which -ffast-math cannot reason away. */
static inline bool edgeseg_is_sample(edgeseg_real value)
{
    const union {
        edgeseg_real value;
#if EDGESEG_HOST
        uint64_t bits;
#else
        uint32_t bits;
#endif
    } number = {value}, largest = {(edgeseg_real)LIMITS_LARGEST_SAMPLE};
    return number.bits << 1 < largest.bits << 1; /* the shift drops the sign */
}

static inline edgeseg_real edgeseg_magnitude(edgeseg_real value)
{
    return EDGESEG_MAX(value, -value);
}

/* How many times the signal is slowed down. Without EDGESEG_SUBJECTS, the compiler drops all that uses it. */
static inline int edgeseg_time_scale(const edgeseg_config *config)
{
#if EDGESEG_SUBJECTS
    return edgeseg_time_scales[config->subject];
#else
    (void)config;
    return 1;
#endif
}

/* Source samples in a slowed second. */
static inline double edgeseg_slowed_rate(const edgeseg_config *config)
{
    return EDGESEG_SUBJECTS ? config->rate_hz / edgeseg_time_scale(config) : config->rate_hz;
}

/* `origin` is the zero point + 128.5. */
static inline int8_t edgeseg_level_of(float input, float gain, float origin)
{
    const float level = EDGESEG_MIN(input * gain + origin, 255);
    return (int8_t)((int)EDGESEG_MAX(level, 0) - 128);
}

/* resample. On a chip, outputs from all over the last second, at any time. */
edgeseg_block edgeseg_last_second(const edgeseg_resampler *resampler, const edgeseg_resampled *channel);

/* levels */
void edgeseg_levels_start(edgeseg_levels *levels);
/* Returns how many of the samples are present. */
int edgeseg_levels_add(edgeseg_levels *levels, const edgeseg_real *samples, int stride, int length);
/* `kept` is the second that has ended: its raw samples, or on a chip its resampled ones. */
void edgeseg_levels_judge(edgeseg_levels *levels, uint32_t second, edgeseg_block kept);

/* condition. Sets the trace and the scale anew from the centred samples. */
void edgeseg_remove_baseline(edgeseg_workspace *work);

/* interference */
void edgeseg_remove_interference(edgeseg_workspace *work, const edgeseg_config *config);

/* mains. Returns whether there was any hum. */
bool edgeseg_remove_hum(edgeseg_workspace *work, const edgeseg_config *config);

/* mains_in_band */
typedef struct {
    float nominal, frequency; /* in slowed time; 0 if there is no hum */
} edgeseg_hum;

edgeseg_hum edgeseg_find_hum_in_band(const edgeseg_window *window, const edgeseg_config *config);
/* One round of the fit. The baseline must be taken off anew after each. */
void edgeseg_reduce_hum_in_band(edgeseg_workspace *work, const edgeseg_config *config, edgeseg_hum hum,
                                int round);

/* canceller */
void edgeseg_canceller_start(edgeseg_canceller *own, const edgeseg_config *config);
/* The next slope, without its hum. */
float edgeseg_cancel_hum(edgeseg_canceller *own, float slope);
/* Passes over a slope that is not known, and returns the hum that it would have had. */
float edgeseg_coast_over_hum(edgeseg_canceller *own);

/* timeline */
void edgeseg_timeline_start(edgeseg_stream *stream);
/* Readies the columns that the step has added, which the next window is the first to cover. */
void edgeseg_open_columns(edgeseg_stream *stream, int channel, edgeseg_faults faults);

/* Only a chip leaves out the network, when it is short of time. */
static inline bool edgeseg_is_left_out(const edgeseg_stream *stream)
{
#if EDGESEG_HOST
    (void)stream;
    return false;
#else
    return edgeseg_has_shed_load(stream);
#endif
}

static inline int edgeseg_column_of(const edgeseg_stream *stream, int64_t position)
{
    return (int)(position - stream->origin);
}

static inline float edgeseg_probability_at(const edgeseg_timeline *timeline, int wave, int column)
{
    return (float)timeline->waves[wave - EDGESEG_P][column] * (EDGESEG_HOST ? 1 : 1.0f / UINT16_MAX);
}

static inline void edgeseg_probabilities_at(const edgeseg_timeline *timeline, int column, float classes[4])
{
    float rest = 1;
    for (int wave = EDGESEG_P; wave <= EDGESEG_T; wave++) {
        classes[wave] = edgeseg_probability_at(timeline, wave, column);
        rest -= classes[wave];
    }
    classes[EDGESEG_NONE] = EDGESEG_MAX(rest, 0);
}

static inline float edgeseg_slope_at(const edgeseg_timeline *timeline, int column)
{
    return edgeseg_abs(timeline->trace[column] - timeline->trace[column - QUALITY_SLOPE_SPAN]);
}

/* candidates */
#define EDGESEG_AROUND (2 * CANDIDATES_REACH + 1)

typedef struct {
    int start, stop, centre; /* columns of the timeline */
    float probability, size;
    float trace[EDGESEG_AROUND + 4]; /* from two before to two after the others; 0 past the timeline's end */
    float heights[EDGESEG_AROUND];
    float slopes[EDGESEG_AROUND - 2],
        steepest; /* divided by the steepest, so that their squares fit a float */
} edgeseg_candidate;

/* `end` is the timeline's, as a column. */
bool edgeseg_next_run(const edgeseg_timeline *timeline, int from, int end, edgeseg_candidate *candidate);
void edgeseg_measure(const edgeseg_timeline *timeline, int end, int trace_end, edgeseg_candidate *candidate);

/* rpeak */
edgeseg_peak edgeseg_pick_peak(const edgeseg_picker *picker, const edgeseg_candidate *candidate);
void edgeseg_keep_peak(edgeseg_picker *picker, edgeseg_peak peak);
/* In samples after the candidate's start. */
float edgeseg_exact_place(const edgeseg_candidate *candidate, edgeseg_peak peak);

/* judge */
typedef struct {
    float confidence, correlation, length, log_strength;
    const float *slopes; /* the candidate's, aligned with the template; their norm is `length` */
} edgeseg_verdict;

void edgeseg_judge_start(edgeseg_judge *judge);
edgeseg_verdict edgeseg_judge_weigh(edgeseg_judge *judge, const edgeseg_candidate *candidate, float since,
                                    const edgeseg_weights *weights);
/* Samples from beat to beat; very many until the rhythm is known. */
float edgeseg_judge_period(const edgeseg_judge *judge);
void edgeseg_judge_reject(edgeseg_judge *judge, const edgeseg_candidate *candidate,
                          const edgeseg_verdict *verdict);
void edgeseg_judge_accept(edgeseg_judge *judge, const edgeseg_candidate *candidate, float since,
                          const edgeseg_verdict *verdict);

/* beats */
void edgeseg_beats_start(edgeseg_beats *beats);
void edgeseg_find_beats(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_weights *weights);

static inline float edgeseg_refractory(float period)
{
    return edgeseg_clip(BEATS_REFRACTORY_SHARE * period, BEATS_SHORTEST_REFRACTORY, BEATS_REFRACTORY);
}

/* triggers */
void edgeseg_find_trigger(edgeseg_stream *stream, edgeseg_channel *channel, float log_odds, bool is_missing);

/* atrial */
void edgeseg_atrial_add(const edgeseg_stream *stream, edgeseg_channel *channel,
                        const edgeseg_detection *beat);
/* Log of how far the average bends beyond its noise, between two offsets from the R-peak; 0 if unknown. */
float edgeseg_atrial_prominence(const edgeseg_atrial *own, int start, int stop);

/* waves and bounds */
typedef struct {
    float later, earlier; /* samples by which the onset and the offset move */
} edgeseg_refinement;

void edgeseg_waves_start(edgeseg_waves *waves);
void edgeseg_find_waves(edgeseg_stream *stream, edgeseg_channel *channel, int64_t from, int64_t upto,
                        const edgeseg_weights *weights);
void edgeseg_report_next_qrs(edgeseg_stream *stream, edgeseg_channel *channel);
edgeseg_refinement edgeseg_refine_bounds(const edgeseg_stream *stream, const edgeseg_channel *channel,
                                         const edgeseg_run *wave);

/* quality */
void edgeseg_quality_add(const edgeseg_stream *stream, edgeseg_channel *channel, int64_t from, int64_t upto);
edgeseg_quality edgeseg_quality_assess(edgeseg_meter *meter, uint32_t second, const edgeseg_weights *weights);

/* consensus */
void edgeseg_vote_start(edgeseg_stream *stream);
void edgeseg_cast_vote(edgeseg_stream *stream, edgeseg_channel *channel, edgeseg_detection *beat);
void edgeseg_count_ballots(edgeseg_stream *stream);
void edgeseg_note_score(edgeseg_voter *voter, float score);
bool edgeseg_is_witness(const edgeseg_stream *stream, const edgeseg_channel *channel);

/* heart_rate. With a beat that comes `interval` samples after the last, or 0 after a gap; 0 for no rate. */
double edgeseg_heart_rate_after(edgeseg_heart_rate *own, uint32_t interval, float confidence, float quality,
                                const edgeseg_config *config);

/* reporter */
void edgeseg_remember_gaps(edgeseg_stream *stream);
void edgeseg_report_beat(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_detection *beat);
void edgeseg_report_quality(edgeseg_stream *stream, edgeseg_quality *quality);
void edgeseg_report_consensus(edgeseg_stream *stream, double position, float agreement, float confidence,
                              float quality);
void edgeseg_report_wave(edgeseg_stream *stream, edgeseg_channel *channel, const edgeseg_run *wave,
                         float confidence);

#endif
