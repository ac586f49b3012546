/* Fuses the channels' beats into one beat train, by a vote in which clean channels count for more. */
#include <string.h>

#include "edgeseg_internal.h"

#if EDGESEG_CONSENSUS

#define NEVER (-1e18)
#define EACH_CHANNEL(channel, stream) \
    for (edgeseg_channel *channel = (stream)->channels; channel < (stream)->channels + (stream)->count; \
         channel++)

void edgeseg_vote_start(edgeseg_stream *stream)
{
    stream->vote.last = NEVER;
    stream->vote.period = EDGESEG_RATE;
    stream->vote.best = -1;
    stream->vote.intervals.last_sample = -1;
    EACH_CHANNEL(channel, stream) {
        channel->voter.last_beat = NEVER;
        channel->voter.reliability = CONSENSUS_FIRST_RELIABILITY;
    }
}

static bool is_beating(const edgeseg_voter *voter, double position)
{
    return position - voter->last_beat < QUALITY_SILENCE;
}

bool edgeseg_is_witness(const edgeseg_stream *stream, const edgeseg_channel *channel)
{
    return is_beating(&channel->voter, stream->vote.last);
}

void edgeseg_note_score(edgeseg_voter *voter, float score)
{
    if (voter->is_assessed && score > 0) {
        voter->score += CONSENSUS_SCORE_RATE * (score - voter->score);
    } else {
        voter->score = score;
    }
    voter->latest_score = score;
    voter->is_assessed = true;
}

/* A ballot's votes stay with their channels, as the beats that bear its number. */
static const edgeseg_detection *vote_of(edgeseg_channel *channel, const edgeseg_ballot *ballot)
{
    for (uint32_t age = 1; age <= EDGESEG_KEPT_BEATS; age++) {
        const edgeseg_detection *beat = edgeseg_kept_beat(channel, channel->beats.found - age);
        if (beat->ballot == ballot->number) {
            return beat;
        }
    }
    return NULL;
}

static void credit(edgeseg_voter *voter, const edgeseg_detection *beat)
{
    if (is_beating(voter, beat->position) && voter->size <= CONSENSUS_SIZE_DROP * beat->size) {
        voter->size += CONSENSUS_SIZE_RATE * (beat->size - voter->size);
    } else {
        voter->size = beat->size;
    }
    voter->last_beat = beat->position;
    voter->reliability += CONSENSUS_RELIABILITY_RATE;
}

static edgeseg_ballot *open_ballot(edgeseg_vote *vote, int place, double position)
{
    edgeseg_ballot *ballots = vote->ballots;
    if (vote->open == EDGESEG_BALLOTS) { /* the oldest makes way */
        memmove(ballots, ballots + 1, (size_t)--vote->open * sizeof *ballots);
        place = EDGESEG_MAX(place - 1, 0);
    }
    memmove(ballots + place + 1, ballots + place, (size_t)(vote->open++ - place) * sizeof *ballots);
    vote->opened = vote->opened % UINT32_MAX + 1; /* never 0, which a beat has until it votes */
    ballots[place] = (edgeseg_ballot){.position = position, .number = vote->opened, .is_new = true};
    return &ballots[place];
}

void edgeseg_cast_vote(edgeseg_stream *stream, edgeseg_channel *channel, edgeseg_detection *beat)
{
    edgeseg_vote *vote = &stream->vote;
    int place = vote->open;
    while (place > 0 && vote->ballots[place - 1].position > beat->position) {
        place--;
    }
    edgeseg_ballot *nearest = NULL;
    float least_distance = 0;
    for (int index = EDGESEG_MAX(place - 1, 0); index <= place && index < vote->open; index++) {
        edgeseg_ballot *ballot = &vote->ballots[index];
        const float distance = edgeseg_abs((float)(ballot->position - beat->position));
        if (distance <= CONSENSUS_RADIUS && (!nearest || distance < least_distance) &&
            !vote_of(channel, ballot)) {
            nearest = ballot;
            least_distance = distance;
        }
    }
    if (!nearest) {
        nearest = open_ballot(vote, place, beat->position);
    }
    beat->ballot = nearest->number;
    nearest->votes++;
    nearest->position += (beat->position - nearest->position) / nearest->votes;
    if (nearest->has_won) {
        credit(&channel->voter, beat);
    }
}

static bool is_ready(edgeseg_stream *stream, const edgeseg_ballot *ballot)
{
    if (!ballot->is_new || ballot->position < (double)(edgeseg_final(stream) - 2 * CONSENSUS_RADIUS)) {
        return true;
    }
    EACH_CHANNEL(channel, stream) {
        const bool is_expected = channel->voter.score > 0 || !channel->voter.is_assessed;
        if (is_expected && !vote_of(channel, ballot)) {
            return false;
        }
    }
    return true;
}

/* What a channel shows about a ballot's position. */
typedef struct {
    float noise, curvature, top_qrs;
} surroundings;

static surroundings look_around(const edgeseg_timeline *timeline, int centre, int end)
{
    const int near = centre - CONSENSUS_RADIUS / 2,
              near_stop = EDGESEG_MIN(centre + CONSENSUS_RADIUS / 2, end);
    surroundings seen = {0, 0, 0};
    float at_rest = 1, classes[4];
    for (int column = centre - CONSENSUS_NOISE_SPAN; column < EDGESEG_MIN(centre + CONSENSUS_RADIUS, end);
         column++) {
        edgeseg_probabilities_at(timeline, column, classes);
        seen.noise += classes[EDGESEG_NONE] * edgeseg_slope_at(timeline, column);
        at_rest += classes[EDGESEG_NONE];
    }
    for (int column = near; column < near_stop; column++) {
        seen.top_qrs = EDGESEG_MAX(seen.top_qrs, edgeseg_probability_at(timeline, EDGESEG_QRS, column));
    }
    for (const float *trace = timeline->trace + near; trace + 2 < timeline->trace + near_stop; trace++) {
        seen.curvature += edgeseg_abs((trace[2] - trace[1]) - (trace[1] - trace[0]));
    }
    seen.noise /= at_rest;
    seen.curvature /= (float)(near_stop - near - 2);
    return seen;
}

/* Sets each channel's weight, from its noise just now, and returns the weighted support for this beat. */
static float weigh(edgeseg_stream *stream, const edgeseg_ballot *ballot)
{
    const int centre = edgeseg_column_of(stream, edgeseg_round(ballot->position));
    float support = 0, total_weight = 0;
    EACH_CHANNEL(channel, stream) {
        edgeseg_voter *voter = &channel->voter;
        const edgeseg_detection *vote = voter->vote;
        if (!vote && !voter->is_silent) {
            continue;
        }
        const surroundings seen =
            look_around(&channel->timeline, centre, edgeseg_column_of(stream, stream->end));
        const float own_size = vote ? vote->size : 0;
        const float size = is_beating(voter, ballot->position) ? voter->size : own_size;
        const bool is_moving = vote || seen.curvature > CONSENSUS_STILL * size;
        const float roughness =
            (size > 0 ? seen.noise / size : CONSENSUS_UNKNOWN_ROUGHNESS) + CONSENSUS_CLEAN;
        const float weight = (voter->reliability + CONSENSUS_LEAST_WEIGHT) / (roughness * roughness);
        voter->weight = (is_moving ? weight : 0) + MATHS_TINY;
        support += voter->weight * (vote ? vote->confidence : CONSENSUS_SILENT_SUPPORT * seen.top_qrs);
        total_weight += voter->weight;
    }
    return support / total_weight;
}

static float surest_vote(edgeseg_stream *stream)
{
    float confidence = 0;
    EACH_CHANNEL(channel, stream) {
        confidence =
            channel->voter.vote ? EDGESEG_MAX(confidence, channel->voter.vote->confidence) : confidence;
    }
    return confidence;
}

static bool is_carried(edgeseg_stream *stream, const edgeseg_ballot *ballot, float support)
{
    const bool is_due = ballot->position - stream->vote.last > (double)(CONSENSUS_DUE * stream->vote.period);
    const bool is_confident = surest_vote(stream) > CONSENSUS_CONFIDENT;
    if (!(is_confident && is_due)) {
        return support >= CONSENSUS_MAJORITY;
    }
    EACH_CHANNEL(channel, stream) {
        if (channel->voter.is_silent && support < CONSENSUS_MINORITY) {
            channel->voter.reliability *= CONSENSUS_VETO_PENALTY;
        }
    }
    return support >= CONSENSUS_MINORITY;
}

static double fused_position(edgeseg_stream *stream, const edgeseg_ballot *ballot)
{
    float shift = 0, total_weight = 0;
    EACH_CHANNEL(channel, stream) {
        const edgeseg_voter *voter = &channel->voter;
        if (voter->vote) {
            shift += voter->weight * ((float)(voter->vote->position - ballot->position) - voter->offset);
            total_weight += voter->weight;
        }
    }
    return ballot->position + (double)(shift / total_weight);
}

static void accept(edgeseg_stream *stream, edgeseg_ballot *ballot, double position)
{
    edgeseg_vote *vote = &stream->vote;
    const float interval =
        EDGESEG_MIN((float)(position - vote->last), CONSENSUS_MAX_PERIOD_RATIO * vote->period);
    vote->period += CONSENSUS_PERIOD_RATE * (interval - vote->period);
    vote->last = position;
    ballot->has_won = true;
    EACH_CHANNEL(channel, stream) {
        edgeseg_voter *voter = &channel->voter;
        voter->reliability *= 1 - CONSENSUS_RELIABILITY_RATE;
        if (voter->vote) {
            const float offset = (float)(voter->vote->position - position);
            voter->offset += CONSENSUS_OFFSET_RATE * (CONSENSUS_OFFSET_LEAK * offset - voter->offset);
            credit(voter, voter->vote);
        }
    }
}

/* A few channels were too early, as where a P wave outgrows its QRS. They must not win again. */
static void overrule(edgeseg_stream *stream, edgeseg_ballot *ballot)
{
    ballot->has_won = true;
    EACH_CHANNEL(channel, stream) {
        if (channel->voter.vote) {
            credit(&channel->voter, channel->voter.vote);
        } else if (channel->voter.is_silent) {
            channel->voter.reliability *= CONSENSUS_VETO_PENALTY;
        }
    }
}

static bool leads(const edgeseg_voter *one, const edgeseg_voter *other)
{
    if (one->score != other->score) {
        return one->score > other->score;
    }
    if (one->weight != other->weight) {
        return one->weight > other->weight;
    }
    return one->vote->confidence > other->vote->confidence;
}

/* The best channel stays until another is clearly better, or it misses a beat while in trouble. */
static void choose_best(edgeseg_stream *stream)
{
    edgeseg_channel *leader = NULL;
    EACH_CHANNEL(channel, stream) {
        if (channel->voter.vote && (!leader || leads(&channel->voter, &leader->voter))) {
            leader = channel;
        }
    }
    if (stream->vote.best >= 0) {
        edgeseg_voter *best = &stream->channels[stream->vote.best].voter;
        const bool is_in_trouble = !best->vote && best->weight < CONSENSUS_TROUBLE * leader->voter.weight;
        if (!is_in_trouble && leader->voter.score <= best->score + CONSENSUS_BEST_HYSTERESIS) {
            return;
        }
        best->score = EDGESEG_MIN(best->score, leader->voter.score);
    }
    stream->vote.best = (int)(leader - stream->channels);
}

static void count(edgeseg_stream *stream, edgeseg_ballot *ballot)
{
    int votes = 0, silent = 0, beating = 0;
    float quality = 0;
    ballot->votes_counted = ballot->votes;
    EACH_CHANNEL(channel, stream) {
        edgeseg_voter *voter = &channel->voter;
        voter->vote = vote_of(channel, ballot);
        voter->is_silent = !voter->vote && (is_beating(voter, ballot->position) || !voter->is_assessed);
        voter->weight = voter->vote ? voter->score * voter->score + CONSENSUS_LEAST_WEIGHT : 0;
        votes += voter->vote != NULL;
        quality = voter->vote ? EDGESEG_MAX(quality, voter->latest_score) : quality;
        silent += voter->is_silent;
        beating += voter->vote || (voter->is_silent && voter->size > 0);
    }
    if (votes == 0 || (silent && !is_carried(stream, ballot, weigh(stream, ballot)))) {
        return;
    }
    const double position = fused_position(stream, ballot);
    if (position - stream->vote.last >= (double)edgeseg_refractory(stream->vote.period)) {
        accept(stream, ballot, position);
        choose_best(stream);
        edgeseg_report_consensus(stream, position, (float)votes / (float)beating, surest_vote(stream),
                                 quality);
    } else if (votes > silent && silent > 0) {
        overrule(stream, ballot);
    }
}

/* A ballot is counted when all have voted or a step after it opened, and again for late votes. */
void edgeseg_count_ballots(edgeseg_stream *stream)
{
    edgeseg_vote *vote = &stream->vote;
    const double oldest = (double)(edgeseg_final(stream) - CONSENSUS_BALLOT_LIFE);
    int kept = 0;
    for (int index = 0; index < vote->open; index++) {
        edgeseg_ballot *ballot = &vote->ballots[index];
        if (!ballot->has_won && ballot->votes_counted < ballot->votes && is_ready(stream, ballot)) {
            count(stream, ballot);
        }
        ballot->is_new = false;
        if (ballot->position > oldest) {
            vote->ballots[kept++] = *ballot;
        }
    }
    vote->open = kept;
}

#endif
