/* What a stream remembers. It is declared here so that callers can allocate it; the fields are private.
 *
 * A position counts samples at the model's rate from the start of the signal. For an animal, that rate
 * and the seconds here are those of the slowed signal.
 */
#ifndef EDGESEG_STATE_H
#define EDGESEG_STATE_H

#include "edgeseg_sizes.h"
#include "edgeseg_types.h"

#if EDGESEG_HOST
typedef double edgeseg_real; /* a sample, until its offset and baseline are gone */
typedef float edgeseg_probability;
#define EDGESEG_RESAMPLED_ROOM (3 * EDGESEG_WINDOW)
#define EDGESEG_TIMELINE_ROOM (6 * EDGESEG_WINDOW)
#else
typedef float edgeseg_real;
typedef uint16_t edgeseg_probability;               /* with UINT16_MAX for 1 */
#define EDGESEG_RESAMPLED_ROOM EDGESEG_WINDOW
#define EDGESEG_TIMELINE_ROOM EDGESEG_LOOK_BACK(EDGESEG_OFFLINE, EDGESEG_CONSENSUS)
#endif

#define EDGESEG_KEPT_BEATS \
    (EDGESEG_OFFLINE ? 32 : 8) /* until the waves, quality and vote are done with them */
#define EDGESEG_BALLOTS (EDGESEG_OFFLINE ? 48 : 16)
#define EDGESEG_KEPT_SECONDS 4 /* from a second's raw samples until its labels are final */

/* On a chip, an output of the resampler that still lacks samples. */
typedef struct {
    float origin; /* its first sample; the sum is from there, lest an offset swamp it */
    float sum, cover;
} edgeseg_open_output;

typedef struct {
#if EDGESEG_HOST
    double held[EDGESEG_MOST_TAPS + EDGESEG_LONGEST_TILE +
                EDGESEG_MOST_TAPS]; /* before, in and after the tile */
#else
    edgeseg_open_output open[EDGESEG_OPEN_OUTPUTS]; /* a ring */
#endif
    edgeseg_real outputs[EDGESEG_RESAMPLED_ROOM]; /* NaN is missing */
} edgeseg_resampled;

/* What all channels share. Within a tile of outputs, places count source samples from its first. */
typedef struct {
    double period, half_width; /* of the outputs and of the kernel, in source samples */
    int64_t made, tile_began;  /* outputs and source samples before this tile */
    int32_t taken, needed;     /* source samples of this tile */
    float first_centre, spacing, reach;
    int filled; /* each channel's `outputs` before this tile */
#if EDGESEG_HOST
    int taps, firsts[EDGESEG_TILE];
    double totals[EDGESEG_TILE],
        weights[EDGESEG_TILE * EDGESEG_MOST_TAPS]; /* rows of `taps`, over their total */
#else
    int finished, slot;                             /* outputs of this tile, and the next one's place among the open ones */
#endif
} edgeseg_resampler;

/* Of the raw samples of one second. */
typedef struct {
    edgeseg_real low, high, previous, least_step;
    int32_t length, present, at_low, at_high;
} edgeseg_second;

typedef struct {
    uint8_t of_second[EDGESEG_KEPT_SECONDS]; /* a ring of edgeseg_status, with EDGESEG_GOOD for none */
} edgeseg_faults;

typedef struct {
    edgeseg_second current;
    edgeseg_real lowest, highest;
    edgeseg_faults faults;
} edgeseg_levels;

/* The best estimate so far, from the stream's `origin` to its `end`. */
typedef struct {
    float trace[EDGESEG_TIMELINE_ROOM];
    edgeseg_probability waves[3][EDGESEG_TIMELINE_ROOM]; /* P, QRS and T */
    uint8_t missing[EDGESEG_TIMELINE_ROOM];
} edgeseg_timeline;

typedef struct {
    double position;
    int64_t start, stop;
    float confidence, size;
#if EDGESEG_CONSENSUS
    uint32_t ballot;
#endif
} edgeseg_detection;

typedef struct {
    float template_shape[EDGESEG_TEMPLATE_LENGTH];
    float log_strength, log_small_size, log_period, established, steadiness, uncertainty, scatter;
    int16_t beats, mismatches;
    bool has_template;
} edgeseg_judge;

typedef struct {
    int place, sign;
} edgeseg_peak;

typedef struct {
    edgeseg_peak usual;
    bool last_was_unusual;
} edgeseg_picker;

typedef struct {
    double last;
    int64_t decided;
    edgeseg_picker picker;
    edgeseg_judge judge;
    edgeseg_detection kept[EDGESEG_KEPT_BEATS]; /* a ring */
    uint32_t found, reported;
} edgeseg_beats;

typedef struct {
    int64_t start, stop;
    float mass;
    edgeseg_label kind;
} edgeseg_run;

typedef struct {
    edgeseg_run growing, held;
    int64_t reported_to;
    double last_beat;
    float p_average, best_p;
    uint32_t next_beat;
    edgeseg_label reported_kind;
    bool has_beat, has_t;
} edgeseg_waves;

typedef struct {
    float mean[EDGESEG_ATRIAL_BINS], noise, beats;
} edgeseg_atrial;

typedef struct {
    float top;
    int labelled[3]; /* samples in P, QRS and T */
} edgeseg_tally;

typedef struct {
    float undecided, in_qrs, slope_at_rest, at_rest;
} edgeseg_sums;

typedef struct {
    edgeseg_faults faults;
    edgeseg_tally now, before;
    edgeseg_sums second, faded;
    double last_beat;
    float beats, log_size, beat_uncertainty;
    uint32_t next_beat;
} edgeseg_meter;

typedef struct {
    int64_t last_position;
    int64_t last_sample; /* -1 for none, and after a gap */
} edgeseg_intervals;

/* One channel's standing in the vote. */
typedef struct {
    double last_beat;
    float size, offset, reliability, score, latest_score;
    bool is_assessed;
    /* In the ballot that is being counted: */
    bool is_silent;
    float weight;
    const edgeseg_detection *vote;
} edgeseg_voter;

typedef struct {
    double position;
    uint32_t number;
    int votes, votes_counted;
    bool is_new, has_won;
} edgeseg_ballot;

typedef struct {
    uint32_t intervals[EDGESEG_RATE_INTERVALS], in_a_row; /* a ring, and how many have gone into it */
    float doubts[EDGESEG_RATE_INTERVALS + 1];             /* a ring, of the beats that bound them */
    bool follows_silence;
} edgeseg_heart_rate;

typedef struct {
    edgeseg_ballot ballots[EDGESEG_BALLOTS];
    int open, best;
    uint32_t opened;
    double last;
    float period;
    edgeseg_intervals intervals;
    edgeseg_heart_rate heart_rate;
} edgeseg_vote;

typedef struct {
    /* From samples to inputs. */
    edgeseg_resampled resampled;
    edgeseg_levels levels;
    int64_t gap_start; /* -1 for none */
    /* From logits to events. */
    edgeseg_timeline timeline;
    edgeseg_beats beats;
    edgeseg_waves waves;
    edgeseg_atrial atrial;
    edgeseg_meter meter;
    edgeseg_intervals intervals;
#if EDGESEG_CONSENSUS
    edgeseg_voter voter;
#endif
#if EDGESEG_SUBJECTS
    edgeseg_quality worst; /* of the slowed seconds in this true one */
#endif
#if EDGESEG_HOST
    double second[EDGESEG_MAX_RATE +
                  1]; /* raw. It is last and never cleared, so a low rate leaves most untouched */
#endif
} edgeseg_channel;

/* How much of the signal has been taken. */
typedef struct {
    int64_t samples;
    uint32_t seconds; /* whose levels have been judged */
} edgeseg_progress;

typedef struct {
    edgeseg_config config;
    edgeseg_channel *channels;
    int count;
    /* From samples to inputs. */
    edgeseg_resampler resampler;
    edgeseg_progress taken;
    int64_t lost_samples, second_ends, next_window;
    int64_t windows_until; /* 0 until the signal has ended */
    bool is_open;
    /* From logits to events. */
    edgeseg_progress decoded;
    int64_t origin, end;
    uint32_t windows, seconds_assessed;
    int look_ahead;
#if EDGESEG_CONSENSUS
    edgeseg_vote vote;
#endif
#if !EDGESEG_HOST
    edgeseg_arena arena;
#endif
} edgeseg_stream;

#endif
