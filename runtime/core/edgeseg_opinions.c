/* From an incremental model's outputs to probabilities. A chip has chip/edgeseg_opinions.c instead. */
#include "edgeseg_internal.h"

#define STEP EDGESEG_STEP

void edgeseg_dequantise_step(const edgeseg_model *model, edgeseg_step_outputs made, float *outputs)
{
    const edgeseg_signature *signature = &model->signature;
    for (int at = 0; at < STEP; at++) {
        for (int kind = 0; kind < signature->classes; kind++) {
            *outputs++ = (float)(*made.logits++ - signature->output_zero_point) * signature->output_scale;
        }
        for (int kind = 0; kind < EDGESEG_EARLY_OUTPUTS; kind++) {
            *outputs++ = (float)(*made.early++ - model->early.zero_point) * model->early_scale;
        }
    }
}

/* A softmax over the classes, in which an extrasystole counts as a QRS, and a logistic of the early output.
 */
void edgeseg_opinions_of_outputs(const edgeseg_signature *signature, const float *outputs,
                                 edgeseg_opinions *opinions)
{
    enum { AGAINST_EARLY = EDGESEG_MOST_CLASSES, ROW = 8 };
    const int classes = signature->classes;
    float odds[STEP * ROW] = {0};
    for (float *row = odds; row < odds + STEP * ROW; row += ROW, outputs += classes + EDGESEG_EARLY_OUTPUTS) {
        float top = outputs[0];
        for (int kind = 1; kind < classes; kind++) {
            top = EDGESEG_MAX(top, outputs[kind]);
        }
        for (int kind = 0; kind < classes; kind++) {
            row[kind] = (outputs[kind] - top) * signature->sharpness;
        }
        row[AGAINST_EARLY] = -outputs[classes];
    }
    edgeseg_exponentiate(odds, STEP * ROW);
    for (int at = 0; at < STEP; at++) {
        float *row = odds + at * ROW;
        row[EDGESEG_QRS] += classes > 4 ? row[4] : 0;
        const float total = row[EDGESEG_NONE] + row[EDGESEG_P] + row[EDGESEG_QRS] + row[EDGESEG_T];
        for (int wave = EDGESEG_P; wave <= EDGESEG_T; wave++) {
            opinions->waves[wave - EDGESEG_P][at] = row[wave] / total;
        }
        opinions->early_qrs[at] = 1 / (1 + row[AGAINST_EARLY]);
    }
    opinions->trigger_log_odds = outputs[-1];
}

void edgeseg_opinions_of_levels(const edgeseg_model *model, edgeseg_step_outputs made,
                                edgeseg_opinions *opinions)
{
    float outputs[STEP * (EDGESEG_MOST_CLASSES + EDGESEG_EARLY_OUTPUTS)];
    edgeseg_dequantise_step(model, made, outputs);
    edgeseg_opinions_of_outputs(&model->signature, outputs, opinions);
}
