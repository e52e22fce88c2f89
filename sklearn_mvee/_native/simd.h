/* The inner loops of simd_loops.h, compiled once for each set of vector instructions.
 *
 * No compiler flag names a CPU, so a wheel runs on any CPU of its architecture. */
#include <math.h>
#include <stddef.h>
#include <string.h>

typedef struct {
    double highest, lowest, count;
} Extremes;

/* Rows as the caller stores them, or only those numbered in `picks`. Steps are in bytes. */
typedef struct {
    const char *data;
    ptrdiff_t n_rows, n_columns, row_step, step;
    int is_float32;
    const ptrdiff_t *picks;
} Table;

/* A mixture of `count` Student-t ellipsoids in `n` columns. Each line is padded to `width` > n. */
typedef struct {
    ptrdiff_t count, n, width;
    double freedom, least_pivot;
    const double *heights, *centers, *center_pulls, *diagonals, *precisions;
} Components;

/* What follows from a row's `count` gaps, whatever its other cells hold. */
typedef struct {
    /* A density falls as its base to the power of -halves / 2. */
    ptrdiff_t count, halves;
    /* A base that is larger than the least by more than this counts for nothing. */
    float smallest_ratio;
    ptrdiff_t *columns;
    /* For each gap, its line of a Cholesky factor, and one over that line's diagonal. */
    double *ties, *scales;
    /* The latest row's pulls on its gaps, solved by that factor. */
    double *steps;
    /* A component's handicap is what its base is multiplied by, for being lower than the highest. */
    double *heights, *handicaps;
    /* The pivots while gaps are eliminated, and then one over each, with its root. */
    double *variances;
    float *spreads;
} Gaps;

typedef struct {
    const char *name;
    void (*load)(const Table *, ptrdiff_t, ptrdiff_t, const double *, double *, ptrdiff_t);
    void (*combine)(const double *, ptrdiff_t, const double *, ptrdiff_t, ptrdiff_t, ptrdiff_t,
                    double, int, double *);
    void (*transform)(const double *, ptrdiff_t, ptrdiff_t, int, const double *, const double *,
                      ptrdiff_t, ptrdiff_t, ptrdiff_t, double *, double *);
    void (*squares)(const double *, const double *, ptrdiff_t, ptrdiff_t, ptrdiff_t, double *);
    void (*moments)(const double *, const double *, ptrdiff_t, ptrdiff_t, ptrdiff_t, double *,
                    ptrdiff_t, ptrdiff_t, ptrdiff_t);
    void (*rank_one)(const double *, double, double, ptrdiff_t, ptrdiff_t, double *);
    void (*downdate)(const double *, double, double, ptrdiff_t, double *, double *);
    void (*roots)(const double *, ptrdiff_t, double *);
    Extremes (*extremes)(const double *, const double *, ptrdiff_t);
    double (*dot)(const double *, const double *, ptrdiff_t);
    ptrdiff_t (*above)(const double *, ptrdiff_t, ptrdiff_t, double, ptrdiff_t *);
    ptrdiff_t (*grow)(double *, ptrdiff_t, ptrdiff_t, double, double, ptrdiff_t *);
    void (*forms32)(const float *, ptrdiff_t, const float *, ptrdiff_t, ptrdiff_t, ptrdiff_t,
                    float *);
    void (*moments32)(const float *, const float *, ptrdiff_t, ptrdiff_t, ptrdiff_t, float *,
                      ptrdiff_t, ptrdiff_t, ptrdiff_t);
    void (*eliminate)(const Components *, Gaps *);
    void (*sweep)(const Components *, const Gaps *, const double *, double *, double *);
    void (*densities)(const Components *, const Gaps *, const double *, const double *, float *,
                      float *, float *);
    void (*least_costs)(const float *, const float *, const float *, ptrdiff_t, ptrdiff_t,
                        const float *, ptrdiff_t, float *, float *);
    void (*sort_columns)(double *, ptrdiff_t);
} Loops;

#if defined(__GNUC__) || defined(__clang__)
#define HAS_VECTORS
#define LANES 2
#else
#define LANES 1
#endif

#ifdef __has_builtin
#if __has_builtin(__builtin_shufflevector)
#define HAS_SHUFFLES
#endif
#endif

/* LANES numbers make a vector. TILE vectors, times four rows, stay in registers. */
#define NAMED(name) name##_portable
#define NAME "portable"
#define TARGET
#define TILE 2
#include "simd_loops.h"

#if defined(HAS_VECTORS) && defined(__x86_64__) && !defined(_WIN32)
#define HAS_CHOICE
#include <immintrin.h>

#define NAMED(name) name##_avx2
#define NAME "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
#define TILE 3
#include "simd_loops.h"

#define NAMED(name) name##_avx512
#define NAME "avx512"
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define LANES 8
#define TILE 6
#include "simd_loops.h"
#endif

/* Lists the loops that this CPU can run, slowest first, and returns their number. */
static int usable_loops(const Loops **found) {
    int count = 0;
    found[count++] = &loops_portable;
#ifdef HAS_CHOICE
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        found[count++] = &loops_avx2;
        if (__builtin_cpu_supports("avx512f")) found[count++] = &loops_avx512;
    }
#endif
    return count;
}
