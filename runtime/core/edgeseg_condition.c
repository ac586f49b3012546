/* Takes the baseline and the hum from a window, and brings it to one size. */
#include "edgeseg_internal.h"

#define WINDOW EDGESEG_WINDOW
#define TERMS EDGESEG_TERMS
#define ROUNDING 1e-6f /* what is left of a pure polynomial, as a share of it */

/* A table of the polynomials would take 12 KB, so they come from their three-term recurrence. */
static inline void basis_at(int at, const float inverses[TERMS], float basis[TERMS])
{
    float time = (float)at - (WINDOW - 1) / 2.0f;
    basis[0] = inverses[0];
    basis[1] = time * basis[0] * inverses[1];
    for (int term = 2; term < TERMS; term++) {
        basis[term] = time * basis[term - 1] - edgeseg_recurrence[term - 1] * basis[term - 2];
        basis[term] *= inverses[term];
    }
}

/* The matrix is positive definite, so elimination needs no pivots. Only its upper triangle is used. */
static void solve(float matrix[TERMS][TERMS], float values[TERMS])
{
    for (int pivot = 0; pivot < TERMS; pivot++) {
        matrix[pivot][pivot] += edgeseg_ridge[pivot];
        for (int row = pivot + 1; row < TERMS; row++) {
            float factor = matrix[pivot][row] / matrix[pivot][pivot];
            for (int column = row; column < TERMS; column++) {
                matrix[row][column] -= factor * matrix[pivot][column];
            }
            values[row] -= factor * values[pivot];
        }
    }
    for (int row = TERMS - 1; row >= 0; row--) {
        for (int column = row + 1; column < TERMS; column++) {
            values[row] -= matrix[row][column] * values[column];
        }
        values[row] /= matrix[row][row];
    }
}

static void fit_baseline(const edgeseg_window *window, const float inverses[TERMS], float moments[TERMS])
{
    float basis[TERMS], gram[TERMS][TERMS] = {{0}};
    bool is_partial = window->present < WINDOW;
    for (int at = 0; at < WINDOW; at++) {
        if (!edgeseg_is_finite(window->centred[at])) {
            continue;
        }
        basis_at(at, inverses, basis);
        for (int row = 0; row < TERMS; row++) {
            moments[row] += window->centred[at] * basis[row];
            for (int column = row; is_partial && column < TERMS; column++) {
                gram[row][column] += basis[row] * basis[column];
            }
        }
    }
    if (is_partial) {
        solve(gram, moments);
    }
}

/* Sets the trace and the scale from the centred samples. */
static void remove_baseline(edgeseg_window *window, float floor)
{
    float inverses[TERMS], basis[TERMS], moments[TERMS] = {0}, total = 0;
    for (int term = 0; term < TERMS; term++) {
        inverses[term] = 1 / edgeseg_recurrence[term];
    }
    fit_baseline(window, inverses, moments);
    for (int at = 0; at < WINDOW; at++) {
        float rest = 0;
        if (edgeseg_is_finite(window->centred[at])) {
            basis_at(at, inverses, basis);
            rest = window->centred[at];
            for (int term = 0; term < TERMS; term++) {
                rest -= moments[term] * basis[term];
            }
        }
        window->trace[at] = rest;
        total += edgeseg_abs(rest);
    }
    float scale = total / (float)EDGESEG_MAX(window->present, 1);
    window->scale = scale > floor ? scale : 0;
    float gain = scale > floor ? 1 / scale : 0;
    for (int at = 0; at < WINDOW; at++) {
        window->trace[at] *= gain;
    }
}

/* Draws straight lines across short holes, which then no longer count as missing. */
static void bridge_holes(const edgeseg_window *window)
{
    for (int at = 0, before = -1; at < WINDOW; at++) {
        if (!edgeseg_is_finite(window->centred[at])) {
            continue;
        }
        bool is_short = before >= 0 && at - before - 1 <= EDGESEG_CONDITION_BRIDGE;
        for (int hole = before + 1; is_short && hole < at; hole++) {
            float share = (float)(hole - before) / (float)(at - before);
            window->trace[hole] = window->trace[before] + share * (window->trace[at] - window->trace[before]);
            window->centred[hole] = 0;
        }
        before = at;
    }
}

/* Fills in the centred samples and their number, and returns their mean magnitude. */
static float centre(edgeseg_lane lane, edgeseg_window *window)
{
    float total = 0, size = 0;
    for (int at = 0; at < WINDOW; at++) {
        window->centred[at] = edgeseg_resampled_at(lane.channel, lane.stream->end + at);
        if (edgeseg_is_finite(window->centred[at])) {
            total += window->centred[at];
            size += edgeseg_abs(window->centred[at]);
            window->present++;
        }
    }
    float count = (float)EDGESEG_MAX(window->present, 1), offset = total / count;
    for (int at = 0; at < WINDOW; at++) {
        window->centred[at] -= offset;
    }
    return size / count;
}

edgeseg_window edgeseg_condition(edgeseg_lane lane)
{
    float *scratch = lane.stream->arena.tensors + EDGESEG_SCRATCH_OFFSET / sizeof(float);
    edgeseg_window window = {scratch, scratch + WINDOW, 0, 0};
    float floor = edgeseg_follow_signal(lane);
    floor += ROUNDING * centre(lane, &window) + 1e-36f; /* the last keeps 1 / scale finite */
    remove_baseline(&window, floor);
    if (window.scale > 0 && edgeseg_remove_hum(&window, &lane.stream->config)) {
        remove_baseline(&window, floor);
    }
    if (window.present < WINDOW) {
        bridge_holes(&window);
    }
    return window;
}
