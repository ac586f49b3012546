/* From an incremental model's int8 outputs to probabilities, in whole numbers, for a core with no FPU. */
#include "edgeseg_internal.h"

#if EDGESEG_INCREMENTAL

#define ONE 32768
#define HALVINGS_IN_UNIT 1.44269504f

/* How often a level's fall halves the odds, with 15 bits after the point. */
static uint32_t halvings_of(float scale)
{
    return (uint32_t)(EDGESEG_MIN(scale * HALVINGS_IN_UNIT, 16) * ONE);
}

/* ONE, halved so often. A cubic gives the fraction to a few parts in 10,000. */
static inline uint32_t halved(uint32_t halvings)
{
    if (halvings >= 16 * ONE) {
        return 0;
    }
    const uint32_t part = halvings % ONE;
    const uint32_t fall = part * (22656 - part * (7571 - part * 1299 / ONE) / ONE) / ONE;
    return (ONE - fall) >> halvings / ONE;
}

static inline edgeseg_probability share(uint32_t part, uint32_t total)
{
    return (edgeseg_probability)(part * UINT16_MAX / total);
}

void edgeseg_opinions_of_levels(const edgeseg_model *model, edgeseg_step_outputs made,
                                edgeseg_opinions *opinions)
{
    const uint32_t of_logit = halvings_of(EDGESEG_OUTPUT_SCALE * model->signature.sharpness);
    const uint32_t of_early = halvings_of(EDGESEG_EARLY_SCALE);
    for (int at = 0; at < EDGESEG_STEP; at++, made.logits += EDGESEG_CLASSES) {
        uint32_t odds[EDGESEG_MOST_CLASSES], total = 0;
        int top = INT8_MIN;
        for (int kind = 0; kind < EDGESEG_CLASSES; kind++) {
            top = EDGESEG_MAX(top, made.logits[kind]);
        }
        for (int kind = 0; kind < EDGESEG_CLASSES; kind++) {
            total += odds[kind] = halved((uint32_t)(top - made.logits[kind]) * of_logit);
        }
        opinions->waves[0][at] = share(odds[EDGESEG_P], total);
        opinions->waves[1][at] = share(odds[EDGESEG_QRS] + (EDGESEG_CLASSES > 4 ? odds[4] : 0), total);
        opinions->waves[2][at] = share(odds[EDGESEG_T], total);
        const int early = made.early[at * EDGESEG_EARLY_OUTPUTS] - EDGESEG_EARLY_ZERO_POINT;
        const uint32_t lesser = halved((uint32_t)(early < 0 ? -early : early) * of_early);
        opinions->early_qrs[at] = share(early < 0 ? lesser : ONE, ONE + lesser);
    }
    const int trigger = made.early[EDGESEG_STEP * EDGESEG_EARLY_OUTPUTS - 1] - EDGESEG_EARLY_ZERO_POINT;
    opinions->trigger_log_odds = (float)trigger * EDGESEG_EARLY_SCALE;
}

#endif
