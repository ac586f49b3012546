/* Takes the baseline and the hum from a window, and brings it to one size. */
#include "edgeseg_internal.h"

#define TERMS (CONDITION_BASELINE_DEGREE + 1)

typedef edgeseg_real real;

/* A table of the orthonormal polynomials would take 12 KB, so they come from their three-term recurrence. */
static inline void basis_at(int at, real basis[TERMS])
{
    const real time = (real)at - (real)((WINDOW - 1) / 2.0);
    basis[0] = edgeseg_basis_gains[0];
    basis[1] = time * edgeseg_basis_gains[1] * basis[0];
    for (int term = 2; term < TERMS; term++) {
        basis[term] = time * edgeseg_basis_gains[term] * basis[term - 1] -
                      edgeseg_basis_damping[term] * basis[term - 2];
    }
}

static real total_of(const real lanes[LANES])
{
    real total = lanes[0];
    for (int lane = 1; lane < LANES; lane++) {
        total += lanes[lane];
    }
    return total;
}

EDGESEG_VECTORISED static void project(const real *centred, real moments[TERMS])
{
    real sums[TERMS][LANES] = {{0}};
    for (int first = 0; first < WINDOW; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            real basis[TERMS];
            basis_at(first + lane, basis);
            for (int term = 0; term < TERMS; term++) {
                sums[term][lane] += centred[first + lane] * basis[term];
            }
        }
    }
    for (int term = 0; term < TERMS; term++) {
        moments[term] = total_of(sums[term]);
    }
}

/* The matrix is positive definite, so elimination needs no pivots. Only its upper triangle is used. */
static void solve(real matrix[TERMS][TERMS], real values[TERMS])
{
    for (int pivot = 0; pivot < TERMS; pivot++) {
        matrix[pivot][pivot] += (real)edgeseg_ridge[pivot];
        for (int row = pivot + 1; row < TERMS; row++) {
            const real factor = matrix[pivot][row] / matrix[pivot][pivot];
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

/* On only a part of the window the polynomials are no longer orthonormal, so the moments are not yet the fit.
 */
static void fit_to_present(const uint8_t *missing, real moments[TERMS])
{
    real basis[TERMS], gram[TERMS][TERMS] = {{0}};
    for (int at = 0; at < WINDOW; at++) {
        if (missing[at]) {
            continue;
        }
        basis_at(at, basis);
        for (int row = 0; row < TERMS; row++) {
            for (int column = row; column < TERMS; column++) {
                gram[row][column] += basis[row] * basis[column];
            }
        }
    }
    solve(gram, moments);
}

EDGESEG_VECTORISED void edgeseg_remove_baseline(edgeseg_workspace *work)
{
    edgeseg_window *window = &work->window;
    real moments[TERMS];
    float magnitudes[LANES] = {0};
    project(work->centred, moments);
    if (work->present < WINDOW) {
        fit_to_present(window->missing, moments);
    }
    for (int at = 0; at < WINDOW; at++) {
        real basis[TERMS], rest = work->centred[at];
        basis_at(at, basis);
        for (int term = 0; term < TERMS; term++) {
            rest -= moments[term] * basis[term];
        }
        window->trace[at] = (float)rest;
    }
    for (int at = 0; work->present < WINDOW && at < WINDOW; at++) {
        window->trace[at] = window->missing[at] ? 0 : window->trace[at];
    }
    for (int first = 0; first < WINDOW; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            magnitudes[lane] += edgeseg_abs(window->trace[first + lane]);
        }
    }
    const float scale = edgeseg_total(magnitudes) / (float)EDGESEG_MAX(work->present, 1);
    const float gain = scale > work->floor ? 1 / scale : 0;
    window->scale = scale > work->floor ? scale : 0;
    for (int at = 0; at < WINDOW; at++) {
        window->trace[at] *= gain;
    }
}

/* Draws straight lines across short holes, which then no longer count as missing. */
static void bridge_holes(edgeseg_window *window)
{
    for (int at = 0, before = -1; at < WINDOW; at++) {
        if (window->missing[at]) {
            continue;
        }
        const bool is_short = before >= 0 && at - before - 1 <= CONDITION_BRIDGE;
        for (int hole = before + 1; is_short && hole < at; hole++) {
            const float share = (float)(hole - before) / (float)(at - before);
            window->trace[hole] = window->trace[before] + share * (window->trace[at] - window->trace[before]);
            window->missing[hole] = false;
        }
        before = at;
    }
}

/* Fills in the centred samples and which are missing, and returns their mean. It is summed from one of them,
 * so that a flat line becomes exactly zero and a small heartbeat survives a large offset. */
EDGESEG_VECTORISED static real centre(const real *restrict samples, edgeseg_workspace *restrict work)
{
    real origin = 0, sums[LANES] = {0};
    int present = 0;
    for (int at = 0; at < WINDOW; at++) {
        work->window.missing[at] = !edgeseg_is_sample(samples[at]);
        present += !work->window.missing[at];
    }
    for (int at = 0; at < WINDOW; at++) {
        if (!work->window.missing[at]) {
            origin = samples[at];
            break;
        }
    }
    for (int first = 0; first < WINDOW; first += LANES) {
        EDGESEG_EACH_LANE(lane) {
            const real sample = samples[first + lane];
            sums[lane] += edgeseg_is_sample(sample) ? sample - origin : 0;
        }
    }
    const real mean = total_of(sums) / (real)EDGESEG_MAX(present, 1);
    for (int at = 0; at < WINDOW; at++) {
        work->centred[at] = edgeseg_is_sample(samples[at]) ? samples[at] - origin - mean : 0;
    }
    work->present = present;
    return origin + mean;
}

static void remove_hum(edgeseg_workspace *work, const edgeseg_config *config)
{
#if EDGESEG_SUBJECTS
    if (config->subject != EDGESEG_HUMAN) {
        const edgeseg_hum hum = edgeseg_find_hum_in_band(&work->window, config);
        for (int round = 0; hum.nominal > 0 && round < MAINS_IN_BAND_ROUNDS; round++) {
            edgeseg_reduce_hum_in_band(work, config, hum, round);
            edgeseg_remove_baseline(work);
        }
        return;
    }
#endif
    if (edgeseg_remove_hum(work, config)) {
        edgeseg_remove_baseline(work);
    }
}

void edgeseg_condition(const real *samples, const edgeseg_config *config, edgeseg_workspace *work)
{
    work->floor = CONDITION_ROUNDING * edgeseg_abs((float)centre(samples, work)) + CONDITION_LEAST_SCALE;
    edgeseg_remove_baseline(work);
    if (work->window.scale > 0 && config->mains != EDGESEG_MAINS_OFF) {
        remove_hum(work, config);
#if EDGESEG_INTERFERENCE
        edgeseg_remove_interference(work, config);
#endif
    }
    if (work->present < WINDOW) {
        bridge_holes(&work->window);
    }
}
