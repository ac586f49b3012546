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
#if EDGESEG_INCREMENTAL
#define EDGESEG_RESAMPLED_ROOM EDGESEG_STEP
#define EDGESEG_TIMELINE_ROOM \
    (EDGESEG_INCREMENTAL_LOOK_BACK(EDGESEG_CONSENSUS) + EDGESEG_EARLY_DELAY + EDGESEG_TIMELINE_SLACK)
#else
#define EDGESEG_RESAMPLED_ROOM EDGESEG_WINDOW
#define EDGESEG_TIMELINE_ROOM EDGESEG_LOOK_BACK(EDGESEG_OFFLINE, EDGESEG_CONSENSUS)
#endif
#endif

#define EDGESEG_TIMELINE_SLACK 24 /* an incremental model's timeline moves down by this much at a time */
#define EDGESEG_KEPT_BEATS \
    (EDGESEG_OFFLINE ? 32 : 8) /* until the waves, quality and vote are done with them */
#define EDGESEG_BALLOTS (EDGESEG_OFFLINE ? 48 : 16)
#define EDGESEG_RECENT_SPACING 8 /* with no window to hold them, a chip keeps one output in so many */
#define EDGESEG_RECENT_OUTPUTS (EDGESEG_RATE / EDGESEG_RECENT_SPACING)
#define EDGESEG_KEPT_SECONDS 4 /* from a second's raw samples until its labels are final */

typedef struct {
    float re, im;
} edgeseg_complex;

/* On a chip, an output of the resampler that still lacks samples. */
typedef struct {
    float origin; /* its first sample; the sum is from there, lest an offset swamp it */
    float sum;
    int32_t cover; /* the sum of the weights; 0 until it has an origin */
} edgeseg_open_output;

typedef struct {
#if EDGESEG_HOST
    double held[EDGESEG_MOST_TAPS + EDGESEG_LONGEST_TILE +
                EDGESEG_MOST_TAPS]; /* before, in and after the tile */
#else
    edgeseg_open_output open[EDGESEG_OPEN_OUTPUTS]; /* a ring */
#endif
    edgeseg_real outputs[EDGESEG_RESAMPLED_ROOM]; /* NaN is missing */
#if !EDGESEG_HOST && EDGESEG_INCREMENTAL
    float last_second[EDGESEG_RECENT_OUTPUTS]; /* a ring */
#endif
} edgeseg_resampled;

/* What all channels share. Within a tile of outputs, places count source samples from its first. */
typedef struct {
    int64_t made;          /* outputs before this tile */
    int32_t taken, needed; /* source samples of this tile */
#if EDGESEG_HOST
    double period, half_width; /* of the outputs and of the kernel, in source samples */
    int64_t tile_began;        /* source samples before this tile */
    float first_centre, spacing, reach;
    int filled; /* each channel's `outputs` before this tile */
    int tile, taps, firsts[EDGESEG_TILE];
    double totals[EDGESEG_TILE],
        weights[EDGESEG_TILE * EDGESEG_MOST_TAPS]; /* rows of `taps`, over their total */
#else
    int64_t first_centre, tile_period, tile_reach;  /* in source samples, in fixed point */
    int32_t first_place, sample_step, output_step;  /* in the kernel's table, likewise */
    int32_t least_cover;
    int finished, slot; /* outputs of this tile, and the next one's place among the open ones */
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

/* Measures the tone near one nominal mains frequency. */
typedef struct {
    float nominal, hertz;             /* the second is where sampling has put it */
    edgeseg_complex rotor, unwinding; /* its turn in a sample, and back over a segment */
    float last, before_last;          /* Goertzel's recurrence */
    edgeseg_complex direction, mean_turn;
    float size, steadiness, off_hz;
} edgeseg_listener;

typedef struct {
    edgeseg_complex value, rotor;
    float gain;
} edgeseg_harmonic;

typedef struct {
    float total_slope, mean_error, expected, total_gain, rate;
    int length, filled, whole_segments, pairs, age, listener_count, oscillator_count;
    bool is_whole, has_just_settled;
    const edgeseg_listener *followed;
    edgeseg_listener listeners[2];
    edgeseg_harmonic oscillators[EDGESEG_MOST_TONES];
} edgeseg_canceller;

/* All that starts anew after a fault. */
typedef struct {
    float slow, baseline_slope, fast, slow_scale, fast_scale, skew, total_slope;
    int age, in_stretch;
    float stretches[EDGESEG_STRETCHES]; /* the total slope of each, the newest first */
} edgeseg_bands;

typedef struct {
    edgeseg_real last;
    float hum_in_hole;
    int hole, sign;
    edgeseg_bands bands;
    edgeseg_canceller canceller;
} edgeseg_filters;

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
#if EDGESEG_INCREMENTAL
    int64_t deferred;
#endif
    edgeseg_picker picker;
    edgeseg_judge judge;
    edgeseg_detection kept[EDGESEG_KEPT_BEATS]; /* a ring */
    uint32_t found, reported;
} edgeseg_beats;

typedef struct {
    int64_t last; /* 0 for none */
    bool is_high;
} edgeseg_triggers;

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
#if EDGESEG_INCREMENTAL
    edgeseg_filters filters;
    edgeseg_triggers triggers;
#if !EDGESEG_HOST
    edgeseg_network_state network;
#endif
#endif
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
#if EDGESEG_INCREMENTAL
    int steps_in_hop;
#endif
#if EDGESEG_CONSENSUS
    edgeseg_vote vote;
#endif
#if !EDGESEG_HOST
    bool is_shedding;
    uint8_t steps_left_out; /* a bit for each of the last, the newest lowest */
    edgeseg_arena arena;
#endif
} edgeseg_stream;

#endif
