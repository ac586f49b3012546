/* The settings of a stream, and its events. Times count from the first sample and include no filter delay. */
#ifndef EDGESEG_TYPES_H
#define EDGESEG_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "edgeseg_target.h"

typedef enum { EDGESEG_NONE, EDGESEG_P, EDGESEG_QRS, EDGESEG_T } edgeseg_label;

typedef enum {
    EDGESEG_GOOD,
    EDGESEG_NOISY,
    EDGESEG_FLAT,
    EDGESEG_SATURATED,
    EDGESEG_LEAD_OFF,
    EDGESEG_NO_HEARTBEAT
} edgeseg_status;

typedef enum { EDGESEG_MAINS_AUTO, EDGESEG_MAINS_50, EDGESEG_MAINS_60, EDGESEG_MAINS_OFF } edgeseg_mains;

typedef enum { EDGESEG_HUMAN, EDGESEG_RABBIT, EDGESEG_RAT, EDGESEG_MOUSE } edgeseg_subject;

typedef struct {
    int channel;
    int64_t sample;  /* the R-peak */
    int64_t emitted; /* samples that had been pushed when it was found */
    uint32_t rr;     /* samples since the beat before; 0 for the first, and after a gap */
    float confidence;
} edgeseg_beat;

/* The earliest word of a beat. Its edgeseg_beat follows, unless it proves false. */
typedef struct {
    int channel;
    int64_t emitted; /* samples that had been pushed when it fired */
    float confidence;
} edgeseg_trigger;

typedef struct {
    int channel;
    edgeseg_label wave;
    int64_t onset_ms, offset_ms;
    float confidence;
} edgeseg_wave;

typedef struct {
    int channel;
    uint32_t second; /* the one that ends at this time */
    float score, heartbeat_score;
    edgeseg_status status;
} edgeseg_quality;

typedef struct {
    int channel;
    int64_t start, end; /* the first sample that is missing, and the first that no longer is */
} edgeseg_gap;

/* One heartbeat, as the channels together see it. */
typedef struct {
    int64_t sample;
    double heart_rate; /* in beats a minute; 0 at the start, after a gap, and from doubtful beats */
    int best_channel;
    float agreement; /* of the channels that show a heartbeat, the share that saw this one */
} edgeseg_consensus;

/* Only the rate is required: zero is the default for all the rest. */
typedef struct {
    double rate_hz; /* 100 to 20000; from 50 with EDGESEG_LOW_RATES, for which see edgeseg_target.h */
    void (*on_beat)(const edgeseg_beat *beat, void *user);
    void (*on_wave)(const edgeseg_wave *wave, void *user);
    void (*on_quality)(const edgeseg_quality *quality, void *user);
    void (*on_gap)(const edgeseg_gap *gap, void *user);
    void *user;
    edgeseg_mains mains;
    double latency_s; /* from a clear R-peak to its callback: 0.15 to 0.6, by default 0.25 */
#if EDGESEG_CONSENSUS
    void (*on_consensus)(const edgeseg_consensus *consensus, void *user);
#endif
#if EDGESEG_OFFLINE
    bool offline; /* a window every 1.5 s, not every 100 ms; the latency is then ignored */
#endif
#if EDGESEG_SUBJECTS
    /* An animal's signal is slowed down inside, by 3, 5 or 7. The lowest rate is that many times as high, and
     * the lowest latency that many times as short. The settings and the events stay in true time. */
    edgeseg_subject subject;
#endif
#if EDGESEG_INCREMENTAL /* only the incremental models, flow and pico, are quick enough */
    void (*on_trigger)(const edgeseg_trigger *trigger, void *user);
#endif
#if EDGESEG_HOST
    bool incremental; /* the model is */
#endif
} edgeseg_config;

#endif
