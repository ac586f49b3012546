/* The earliest word of a beat: the network's log-odds that a QRS began 40 ms ago. */
#include "edgeseg_internal.h"

#if EDGESEG_INCREMENTAL
void edgeseg_find_trigger(edgeseg_stream *stream, edgeseg_channel *channel, float log_odds, bool is_missing)
{
    edgeseg_triggers *own = &channel->triggers;
    const bool has_risen = log_odds > TRIGGERS_FIRING && !own->is_high;
    own->is_high = log_odds > (own->is_high ? TRIGGERS_REARMING : TRIGGERS_FIRING);
    if (!has_risen || is_missing) {
        return;
    }
    /* In 40 ms, a step or a spike can look like a QRS. So the channel must have a heartbeat. */
    const int64_t now = stream->end + EDGESEG_EARLY_DELAY;
    const bool has_heartbeat = channel->beats.last >= 0 &&
                               (double)now - channel->beats.last < QUALITY_SILENCE &&
                               channel->beats.judge.established > TRIGGERS_LEAST_ESTABLISHED;
    const float refractory = edgeseg_refractory(edgeseg_judge_period(&channel->beats.judge));
    if (has_heartbeat && (own->last == 0 || (double)(now - own->last) >= (double)refractory)) {
        const edgeseg_trigger trigger = {(int)(channel - stream->channels), stream->decoded.samples,
                                         edgeseg_logistic(log_odds)};
        own->last = now;
        stream->config.on_trigger(&trigger, stream->config.user);
    }
}
#endif
