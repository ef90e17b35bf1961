/* The compiled twin of `_climb` in dual.py, which states the problem and explains each step.

   The names in capitals are the constants of dual.py. ROWS, the number of constraints, is one of
   them and a multiple of BLOCK, so that the processor can work on a block of numbers at once. */

#include <math.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif
#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif
#define EACH(row) for (int row = 0; row < ROWS; row++)
#define HELD 64

static const double SIDEWAYS[2][3] = {{0, 1, 0}, {0, 0, 1}};

typedef double Vector[ROWS];
typedef double Matrix[ROWS][ROWS];
typedef struct { double pull[3], stiffness, price; } Cost;
typedef struct { double least, most; } Band;
typedef struct { double share, thrust, flow; } Use;
typedef struct { double direction[3], length; } Control;

typedef struct {
    int count;
    const Cost *costs;
    const Vector (*effects)[4];
    const Band *bands;
    const Use *uses;
    const double *needed;
    Control *controls; /* These two are filled in for the multipliers that were last tried. */
    double *strengths; /* The pull that resists a turn. It is negative on an edge of the band. */
} Problem;

typedef struct {
    Vector multipliers, gradient;
    double value, debt, worth;
} Point;

/* A weighted sum of outer products. It holds some back, since many are quicker to add at once. */
typedef struct {
    Matrix lower; /* Only its lower triangle is right. */
    Vector vectors[HELD], weighted[HELD];
    int held;
} Squares;

static inline double dot(const double *first, const double *second) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    EACH(row) sum += first[row] * second[row];
    return sum;
}

static inline double norm(const double v[3]) {
    return sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2] + 1e-200);
}

/* Find the direction `d` in `band` that is nearest to `pull`, and return the pull along it. */
static inline double best_direction(const double pull[3], Band band, double undecided, double d[3],
                                    double *resists) {
    double strength = *resists = norm(pull), inverse = 1 / strength;
    for (int axis = 0; axis < 3; axis++) d[axis] = pull[axis] * inverse;
    if (!((d[0] < band.least && band.least > -1) || (d[0] > band.most && band.most < 1)))
        return strength;
    d[0] = d[0] < band.least ? band.least : band.most;
    double sine = sqrt(1 - d[0] * d[0]), sideways = sqrt(pull[1] * pull[1] + pull[2] * pull[2]);
    double scale = fmax(fmax(sideways, fmin(undecided, sine * strength)), 1e-100);
    d[1] = sine * pull[1] / scale, d[2] = sine * pull[2] / scale;
    *resists = -scale / sine;
    return d[0] * pull[0] + sine * (sideways * sideways / scale + scale) / 2;
}

/* Return the most that a control could repay, at these prices of u and of |u|. */
static inline double worth_of(const double prices[4], Band band) {
    if (band.least == -1 && band.most == 1) return norm(prices) - prices[3];
    double pull[3] = {-prices[0], -prices[1], -prices[2]}, d[3], resists;
    return best_direction(pull, band, 0, d, &resists) - prices[3];
}

/* Find the effect of a control that is `size` long in the direction `d`, and burns `flow`. */
static inline void effect_of(const Vector *effects, const double d[3], double size, double flow,
                             double *restrict effect) {
    double x = size * d[0], y = size * d[1], z = size * d[2];
#pragma omp simd
    EACH(row) effect[row] =
        x * effects[0][row] + y * effects[1][row] + z * effects[2][row] + flow * effects[3][row];
}

WIDE static void add_held(Squares *sum) {
    for (int top = 0; top < ROWS; top += BLOCK)
        for (int left = 0; left <= top; left += BLOCK) {
            double block[BLOCK][BLOCK] = {{0}};
            for (int one = 0; one < sum->held; one++)
                for (int row = 0; row < BLOCK; row++)
#pragma omp simd
                    for (int column = 0; column < BLOCK; column++)
                        block[row][column] +=
                            sum->weighted[one][top + row] * sum->vectors[one][left + column];
            for (int row = 0; row < BLOCK; row++)
                for (int column = 0; column < BLOCK; column++)
                    sum->lower[top + row][left + column] += block[row][column];
        }
    sum->held = 0;
}

static inline void add_square(Squares *restrict sum, const double *vector, double weight) {
    EACH(row) sum->vectors[sum->held][row] = vector[row];
    EACH(row) sum->weighted[sum->held][row] = weight * vector[row];
    if (++sum->held == HELD) add_held(sum);
}

/* Choose the controls for the multipliers of `at`, and fill in the rest of that point. */
WIDE static void choose(const Problem *problem, Point *restrict at) {
    EACH(row) at->gradient[row] = -problem->needed[row];
    at->value = at->debt = -dot(at->multipliers, problem->needed);
    at->worth = 0;
    for (int k = 0; k < problem->count; k++) {
        const Use use = problem->uses[k];
        if (use.share == 0) continue;
        const Cost *cost = &problem->costs[k];
        double prices[4], pull[3], *d = problem->controls[k].direction;
        for (int axis = 0; axis < 4; axis++)
            prices[axis] = (axis < 3 ? use.thrust : use.flow) *
                           dot(at->multipliers, problem->effects[k][axis]);
        for (int axis = 0; axis < 3; axis++) pull[axis] = cost->pull[axis] - prices[axis];
        double strength = best_direction(pull, problem->bands[k], UNDECIDED * cost->stiffness, d,
                                         &problem->strengths[k]);
        double gain = strength - cost->price - prices[3];
        double worth = worth_of(prices, problem->bands[k]);
        double length = gain <= 0 ? 0 : gain >= cost->stiffness ? 1 : gain / cost->stiffness;
        problem->controls[k].length = length;
        at->worth += worth > 0 ? use.share * worth : 0;
        if (length == 0) continue;
        Vector effect;
        effect_of(problem->effects[k], d, use.thrust, use.flow, effect);
        EACH(row) at->gradient[row] += use.share * length * effect[row];
        at->value += use.share * length * (cost->stiffness * length / 2 - gain);
    }
}

/* Find Newton's matrix, for the controls that were last chosen. */
WIDE static void find_curvature(const Problem *problem, Squares *curvature) {
    memset(curvature->lower, 0, sizeof(Matrix));
    for (int k = 0; k < problem->count; k++) {
        const Use use = problem->uses[k];
        const double *d = problem->controls[k].direction, length = problem->controls[k].length;
        if (length == 0) continue;
        double stiffness = problem->costs[k].stiffness, least = LEAST_PULL * stiffness * length;
        double resists = fabs(problem->strengths[k]), strength = resists > least ? resists : least;
        /* Two directions at right angles to d, by the method of Duff and others (2017). */
        double sign = copysign(1, d[2]), a = -1 / (sign + d[2]), b = d[0] * d[1] * a;
        double across[2][3] = {{1 + sign * d[0] * d[0] * a, sign * b, -sign * d[0]},
                               {b, sign + d[1] * d[1] * a, -d[1]}};
        int ways = 2;
        if (problem->strengths[k] < 0 && norm(d) < 1 - 1e-12) /* It is between two sides. */
            memcpy(across, SIDEWAYS, sizeof across);
        else if (problem->strengths[k] < 0) { /* It turns only along the edge. */
            double sine = sqrt(d[1] * d[1] + d[2] * d[2]);
            across[0][0] = 0, across[0][1] = -d[2] / sine, across[0][2] = d[1] / sine, ways = 1;
        }
        Vector effect;
        for (int way = 0; way < ways; way++) {
            effect_of(problem->effects[k], across[way], use.thrust, 0, effect);
            add_square(curvature, effect, use.share * length / strength);
        }
        if (length == 1) continue;
        effect_of(problem->effects[k], d, use.thrust, use.flow, effect);
        add_square(curvature, effect, use.share / stiffness);
    }
    add_held(curvature);
}

WIDE static void find_reach(const Problem *problem, Squares *reach) {
    memset(reach->lower, 0, sizeof(Matrix));
    for (int k = 0; k < problem->count; k++) {
        double weight = problem->uses[k].share / problem->costs[k].stiffness;
        for (int axis = 0; axis < 3 && weight > 0; axis++)
            add_square(reach, problem->effects[k][axis], weight);
    }
    add_held(reach);
}

/* Turn the gradient in `step` into Newton's damped step, by Gaussian elimination. */
WIDE static void aim(const Matrix curvature, const Matrix reach, double damping, Vector step) {
    Matrix m;
    EACH(row) for (int column = 0; column <= row; column++)
        m[row][column] = m[column][row] = curvature[row][column] + damping * reach[row][column];
    EACH(row) m[row][row] += RIDGE * (m[row][row] + reach[row][row]) + TINY;
    EACH(pivot) for (int row = pivot + 1; row < ROWS; row++) {
        double factor = m[row][pivot] / m[pivot][pivot];
#pragma omp simd
        EACH(column) m[row][column] -= factor * m[pivot][column];
        step[row] -= factor * step[pivot];
    }
    for (int row = ROWS - 1; row >= 0; row--) {
        for (int later = row + 1; later < ROWS; later++) step[row] -= m[row][later] * step[later];
        step[row] /= m[row][row];
    }
}

static int climb(const Problem *problem, Point *trial, double met, double spare) {
    Point now;
    Vector step;
    Squares curvature, reach;
    double damping = FIRST_DAMPING;
    curvature.held = reach.held = 0;
    for (int count = 0; count < MOST_TRIALS; count++) {
        if (count) EACH(row) trial->multipliers[row] = now.multipliers[row] + step[row];
        choose(problem, trial);
        if (dot(trial->gradient, trial->gradient) < met * met) return SOLVED;
        trial->debt *= 1 + spare * count / MOST_TRIALS;
        trial->debt -= met * sqrt(dot(trial->multipliers, trial->multipliers));
        if (trial->worth < trial->debt) return INFEASIBLE;
        int rises = 1;
        if (count) {
            double rise = trial->value - now.value;
            int is_good = dot(trial->gradient, step) >= 0 || rise > dot(now.gradient, step) / 4;
            rises = is_good || rise > 0;
            damping *= is_good ? 1 / DAMPING_STEP : rises ? 1 : DAMPING_STEP;
        } else
            find_reach(problem, &reach);
        if (rises) now = *trial, find_curvature(problem, &curvature);
        memcpy(step, now.gradient, sizeof(Vector));
        aim(curvature.lower, reach.lower, damping, step);
    }
    return STALLED;
}

/* Solve `n` problems in `count` controls. `multipliers` brings their starts, and `controls` must
   be zero. Each row of `outcomes` gets a status, a debt and a worth. */
EXPORTED
void climb_all(int n, int count, double met, double spare, const Cost *costs,
               const Vector (*effects)[4], const Band *bands, const Use *uses,
               const Vector *needed, Vector *multipliers, Control *controls,
               double (*outcomes)[3]) {
    double strengths[count];
    for (int one = 0; one < n; one++, uses += count, controls += count) {
        Problem problem = {count, costs, effects, bands, uses, needed[one], controls, strengths};
        Point last;
        memcpy(last.multipliers, multipliers[one], sizeof(Vector));
        outcomes[one][0] = climb(&problem, &last, met, spare);
        outcomes[one][1] = last.debt;
        outcomes[one][2] = last.worth;
        memcpy(multipliers[one], last.multipliers, sizeof(Vector));
    }
}
