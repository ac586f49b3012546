/* What a stream remembers. It is declared here so that callers can allocate it; the fields are private.
 *
 * A position counts samples at the model's rate from the start of the signal.
 */
#ifndef EDGESEG_STATE_H
#define EDGESEG_STATE_H

#include "edgeseg_constants.h"
#include "edgeseg_network.h"
#include "edgeseg_types.h"

#define EDGESEG_OPEN_OUTPUTS 22 /* under the resampler's kernel at once, at the lowest rate */
#define EDGESEG_WAITING_BEATS 6 /* found, and not yet passed by the final labels */
#define EDGESEG_SHAPE (2 * (EDGESEG_CANDIDATES_REACH - EDGESEG_JUDGE_SLACK) - 1) /* slopes in a usual beat */
/* As far back as a candidate's surroundings can reach. */
#define EDGESEG_HISTORY (EDGESEG_SPAN + EDGESEG_BEATS_LONGEST + EDGESEG_CANDIDATES_REACH + 2)

typedef struct {
    float reference, latest; /* all else is relative to `reference`, which follows the signal */
    float sums[EDGESEG_OPEN_OUTPUTS], covers[EDGESEG_OPEN_OUTPUTS];
    float window[EDGESEG_WINDOW]; /* a ring; NaN is missing */
    float moves[2];               /* the reference's largest in this stretch of a window and the one before */
    bool has_reference;
} edgeseg_resampled;

typedef struct {
    float low, high, previous, least_step;
    int32_t present, at_low, at_high;
} edgeseg_second;

typedef struct {
    edgeseg_second second;
    float lowest, highest;
    edgeseg_status fault; /* of the last whole second; EDGESEG_GOOD for none */
} edgeseg_levels;

/* Rings of the best estimate so far. P and T are not needed once they are final. */
typedef struct {
    float qrs[EDGESEG_HISTORY], trace[EDGESEG_HISTORY];
    float p[EDGESEG_SPAN], t[EDGESEG_SPAN];
} edgeseg_timeline;

typedef struct {
    double position;
    int64_t start, stop;
    float confidence, log_size;
} edgeseg_detection;

typedef struct {
    float shape[EDGESEG_SHAPE];
    float log_strength, log_small_size, log_period, established, steady, doubt, scatter;
    int count, strangers;
} edgeseg_judge;

typedef struct {
    int place, sign;
    bool strayed;
} edgeseg_picker;

typedef struct {
    double last;
    int64_t decided;
    edgeseg_picker picker;
    edgeseg_judge judge;
} edgeseg_beats;

typedef struct {
    int64_t start, stop;
    float mass;
    edgeseg_label kind;
} edgeseg_run;

typedef struct {
    edgeseg_run growing, held;
    edgeseg_detection beats[EDGESEG_WAITING_BEATS];
    int waiting;
    int64_t reported_to;
    double last_beat;
    float p_habit, best_p;
    edgeseg_label reported_kind;
    bool has_beat, has_t;
} edgeseg_waves;

typedef struct {
    float top, shares[3];
} edgeseg_tally;

typedef struct {
    float doubt, in_qrs, slope, at_rest;
} edgeseg_sums;

typedef struct {
    double position;
    float confidence, log_size;
} edgeseg_counted_beat;

typedef struct {
    edgeseg_tally now, before;
    edgeseg_sums second, faded;
    edgeseg_counted_beat pending[EDGESEG_WAITING_BEATS];
    double last_beat;
    float beats, log_size, disbelief;
    int waiting;
} edgeseg_meter;

/* Sample numbers, each -1 for none. */
typedef struct {
    int64_t last_beat, open_gap, first_gap, last_gap;
} edgeseg_intervals;

typedef struct {
    edgeseg_resampled resampled;
    edgeseg_levels levels;
    edgeseg_timeline timeline;
    edgeseg_beats beats;
    edgeseg_waves waves;
    edgeseg_meter meter;
    edgeseg_intervals intervals;
} edgeseg_channel;

typedef struct {
    double period;     /* of the outputs, in source samples */
    double half_width; /* of the kernel, in source samples */
    int64_t taken, made;
    int32_t due_in; /* samples until the next output is complete */
    float due_at;   /* that output's centre, in samples after the one that completes it */
    float spacing, per_sample; /* of outputs and of samples, in steps of the kernel's table */
    float least_cover;
    int slot;
} edgeseg_clock;

typedef struct {
    edgeseg_config config;
    edgeseg_channel *channels;
    int count, look_ahead;
    edgeseg_clock clock;
    int64_t received, end, second_ends;
    uint32_t windows, seconds;
    bool is_open;
    edgeseg_arena arena;
} edgeseg_stream;

#endif
