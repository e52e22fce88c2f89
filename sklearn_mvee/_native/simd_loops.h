/* The inner loops, for vectors of LANES numbers. simd.h includes this file once for each width.
 *
 * Points are stored by coordinate: entry j of point i is at [j * stride + i]. So a vector holds
 * one coordinate of several points, and every point is rounded alike wherever it stands.
 * A `width` counts points, and is padded with zeros to a multiple of 8. */

#define vec NAMED(vec)
#define AT(pointer) (*(vec *)(pointer))
#define SPLAT(number) ((number) - (vec){0})
/* This many sums at once keep the CPU from waiting for any one of them. */
#define CHAINS 6
#define EACH(k, count) UNROLLED for (int k = 0; k < (count); k++)

#ifdef HAS_VECTORS
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef long long NAMED(mask) __attribute__((vector_size(8 * LANES)));
#define INLINE static inline __attribute__((always_inline)) TARGET
#define ALIGNED __attribute__((aligned(64)))
#define UNROLLED _Pragma("GCC unroll 16")
#define LANE(vector, k) (vector)[k]
#define PREFETCH(address) __builtin_prefetch(address, 0, 2)
#define WHERE(test, yes, no) \
    (vec)(((NAMED(mask))(test) & (NAMED(mask))(yes)) | (~(NAMED(mask))(test) & (NAMED(mask))(no)))
#else
typedef double vec;
#define INLINE static inline
#define ALIGNED
#define UNROLLED
#define LANE(vector, k) (vector)
#define PREFETCH(address)
#define WHERE(test, yes, no) ((test) ? (yes) : (no))
#endif

/* Runs `call` on tiles of `size` vectors of `count` points, then on smaller ones. */
#define OVER_TILES(call, size, count, ...)                                                   \
    ptrdiff_t i = 0;                                                                         \
    for (; i + (size) * (count) <= width; i += (size) * (count)) call(size, i, __VA_ARGS__); \
    for (; (size) > 4 && i + 4 * (count) <= width; i += 4 * (count))                         \
        call((size) > 4 ? 4 : 1, i, __VA_ARGS__);                                            \
    for (; i + 2 * (count) <= width; i += 2 * (count)) call(2, i, __VA_ARGS__);              \
    for (; i < width; i += (count)) call(1, i, __VA_ARGS__)

#define real double
#define TYPED(name) NAMED(name)
#include "simd_products.h"

#define real float
#define TYPED(name) NAMED(name##32)
#include "simd_products.h"

INLINE double NAMED(entry)(const char *address, int is_float32) {
    return is_float32 ? *(const float *)address : *(const double *)address;
}

/* LANES entries that lie side by side. */
INLINE vec NAMED(entries)(const char *address, int is_float32) {
    vec values = SPLAT(0.0);
    if (!is_float32) return AT(address);
    EACH(k, LANES) LANE(values, k) = ((const float *)address)[k];
    return values;
}

#if defined(HAS_SHUFFLES) && LANES >= 4
INLINE void NAMED(transpose)(vec *block) {
    vec mixed[LANES];
#if LANES == 4
    EACH(k, 2) {
        mixed[2 * k] = __builtin_shufflevector(block[k], block[k + 2], 0, 1, 4, 5);
        mixed[2 * k + 1] = __builtin_shufflevector(block[k], block[k + 2], 2, 3, 6, 7);
    }
    EACH(k, 2) {
        block[2 * k] = __builtin_shufflevector(mixed[k], mixed[k + 2], 0, 4, 2, 6);
        block[2 * k + 1] = __builtin_shufflevector(mixed[k], mixed[k + 2], 1, 5, 3, 7);
    }
#else
    EACH(round, 3) {
        EACH(k, 4) {
            vec a = block[k], b = block[k + 4];
            mixed[2 * k] = __builtin_shufflevector(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
            mixed[2 * k + 1] = __builtin_shufflevector(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
        }
        EACH(k, 8) block[k] = mixed[k];
    }
#endif
}
#endif

INLINE const char *NAMED(row)(int has_picks, const Table *table, ptrdiff_t i) {
    return table->data + (has_picks ? table->picks[i] : i) * table->row_step;
}

INLINE void NAMED(load_as)(int is_float32, int has_picks, const Table *source, ptrdiff_t start,
                           ptrdiff_t count, const double *origin, double *points,
                           ptrdiff_t stride) {
    const Table copy = *source, *table = &copy; /* No store can change a copy. */
    ptrdiff_t n = table->n_columns, step = table->step, size = is_float32 ? 4 : 8, i = 0;
    /* Rows are asked for well ahead, so that they arrive during the arithmetic on these. */
    ptrdiff_t lead = table->row_step == size ? 128 : 16 + 512 / (n + 4);
    if (table->row_step == size && !has_picks) {
        i = count - count % LANES;
        for (ptrdiff_t j = 0; j < n; j++)
            for (ptrdiff_t k = 0; k < i; k += LANES) {
                const char *column = table->data + j * step + (start + k) * size;
                PREFETCH((const char *)((size_t)column + lead * size));
                AT(points + j * stride + k) = NAMED(entries)(column, is_float32) - origin[j];
            }
    }
    if (n < LANES && !has_picks && i == 0) {
        /* Rows this short go column by column. */
        ptrdiff_t row_step = table->row_step;
        i = count - count % LANES;
        for (ptrdiff_t j = 0; j < n; j++) {
            const char *entries = table->data + start * row_step + j * step;
            for (ptrdiff_t k = 0; k < i; k += LANES, entries += LANES * row_step) {
                vec values = SPLAT(0.0);
                PREFETCH((const char *)((size_t)entries + count * row_step + j * LANES * step));
                EACH(l, LANES) LANE(values, l) = NAMED(entry)(entries + l * row_step, is_float32);
                AT(points + j * stride + k) = values - origin[j];
            }
        }
    }
    for (; i + LANES <= count; i += LANES) {
        const char *rows[LANES], *later[LANES];
        ptrdiff_t j = 0, ahead = start + i + lead + LANES <= table->n_rows ? lead : 0;
        EACH(k, LANES) rows[k] = NAMED(row)(has_picks, table, start + i + k);
        EACH(k, LANES) later[k] = NAMED(row)(has_picks, table, start + i + k + ahead);
#if defined(HAS_SHUFFLES) && LANES >= 4
        for (; step == size && n >= LANES && j < n; j += LANES) {
            vec block[LANES];
            if (j + LANES > n) j = n - LANES; /* The last block overlaps the one before. */
            EACH(k, LANES) {
                PREFETCH(later[k] + j * size);
                block[k] = NAMED(entries)(rows[k] + j * size, is_float32) - AT(origin + j);
            }
            NAMED(transpose)(block);
            EACH(k, LANES) AT(points + (j + k) * stride + i) = block[k];
        }
#endif
        for (; j < n; j++) {
            vec values = SPLAT(0.0);
            PREFETCH(later[0] + j * step);
            EACH(k, LANES) LANE(values, k) = NAMED(entry)(rows[k] + j * step, is_float32);
            AT(points + j * stride + i) = values - origin[j];
        }
    }
    for (; i < count; i++) {
        const char *row = NAMED(row)(has_picks, table, start + i);
        for (ptrdiff_t j = 0; j < n; j++)
            points[j * stride + i] = NAMED(entry)(row + j * step, is_float32) - origin[j];
    }
    for (; i % 8; i++)
        for (ptrdiff_t j = 0; j < n; j++) points[j * stride + i] = 0;
}

/* points = rows - origin, for `count` rows from `start`. */
static TARGET void NAMED(load)(const Table *table, ptrdiff_t start, ptrdiff_t count,
                               const double *origin, double *points, ptrdiff_t stride) {
    if (table->is_float32 && table->picks)
        NAMED(load_as)(1, 1, table, start, count, origin, points, stride);
    else if (table->is_float32) NAMED(load_as)(1, 0, table, start, count, origin, points, stride);
    else if (table->picks) NAMED(load_as)(0, 1, table, start, count, origin, points, stride);
    else NAMED(load_as)(0, 0, table, start, count, origin, points, stride);
}

INLINE void NAMED(combine_tile)(int size, ptrdiff_t i, const double *factors, ptrdiff_t step,
                                const double *points, ptrdiff_t stride, ptrdiff_t n, double scale,
                                int adds, double *out) {
    vec sums[CHAINS];
    EACH(v, size) sums[v] = SPLAT(0.0);
    for (ptrdiff_t j = 0; j < n; j++)
        EACH(v, size) sums[v] += factors[j * step] * AT(points + j * stride + i + v * LANES);
    EACH(v, size) {
        double *place = out + i + v * LANES;
        AT(place) = adds ? AT(place) + scale * sums[v] : scale * sums[v];
    }
}

/* out = scale * points @ factors, or += if `adds`. */
static TARGET void NAMED(combine)(const double *factors, ptrdiff_t step, const double *points,
                                  ptrdiff_t stride, ptrdiff_t n, ptrdiff_t width, double scale,
                                  int adds, double *out) {
    OVER_TILES(NAMED(combine_tile), CHAINS, LANES, factors, step, points, stride, n, scale, adds,
               out);
}

INLINE void NAMED(squares_tile)(int size, ptrdiff_t i, const double *scales, const double *points,
                                ptrdiff_t stride, ptrdiff_t n, double *out) {
    vec sums[CHAINS];
    EACH(v, size) sums[v] = SPLAT(0.0);
    for (ptrdiff_t j = 0; j < n; j++) EACH(v, size) {
        vec scaled = (scales ? scales[j] : 1.0) * AT(points + j * stride + i + v * LANES);
        sums[v] += scaled * scaled;
    }
    EACH(v, size) AT(out + i + v * LANES) = sums[v];
}

/* The squared lengths of points * scales, or of the points if `scales` is NULL. */
static TARGET void NAMED(squares)(const double *scales, const double *points, ptrdiff_t stride,
                                  ptrdiff_t n, ptrdiff_t width, double *out) {
    OVER_TILES(NAMED(squares_tile), CHAINS, LANES, scales, points, stride, n, out);
}

/* matrix = scale * (matrix - factor * column column'), for n rows of `stride` numbers. */
static TARGET void NAMED(rank_one)(const double *column, double factor, double scale, ptrdiff_t n,
                                   ptrdiff_t stride, double *matrix) {
    for (ptrdiff_t j = 0; j < n; j++, matrix += stride) {
        double part = factor * column[j];
        for (ptrdiff_t i = 0; i < n; i += LANES)
            AT(matrix + i) = scale * (AT(matrix + i) - part * AT(column + i));
    }
}

/* kappa = scale * (kappa - factor * overlaps^2), and weights /= scale. */
static TARGET void NAMED(downdate)(const double *overlaps, double factor, double scale,
                                   ptrdiff_t width, double *kappa, double *weights) {
    double shrink = 1 / scale;
    for (ptrdiff_t i = 0; i < width; i += LANES) {
        AT(kappa + i) = scale * (AT(kappa + i) - factor * (AT(overlaps + i) * AT(overlaps + i)));
        AT(weights + i) *= shrink;
    }
}

/* The square roots of `count` numbers, which need no padding. */
static TARGET void NAMED(roots)(const double *squares, ptrdiff_t count, double *out) {
    for (ptrdiff_t i = 0; i < count; i++) out[i] = sqrt(squares[i]);
}

/* The highest kappa, the lowest that has weight, and the number that have weight. */
static TARGET Extremes NAMED(extremes)(const double *kappa, const double *weights, ptrdiff_t width) {
    vec zero = SPLAT(0.0), highest = zero, lowest = SPLAT(HUGE_VAL), count = zero;
    for (ptrdiff_t i = 0; i < width; i += LANES) {
        vec held = WHERE(AT(weights + i) > zero, AT(kappa + i), SPLAT(HUGE_VAL));
        highest = WHERE(AT(kappa + i) > highest, AT(kappa + i), highest);
        lowest = WHERE(held < lowest, held, lowest);
        count += WHERE(AT(weights + i) > zero, SPLAT(1.0), zero);
    }
    Extremes found = {0, HUGE_VAL, NAMED(sum)(count)};
    EACH(k, LANES) {
        found.highest = LANE(highest, k) > found.highest ? LANE(highest, k) : found.highest;
        found.lowest = LANE(lowest, k) < found.lowest ? LANE(lowest, k) : found.lowest;
    }
    return found;
}

static TARGET double NAMED(dot)(const double *first, const double *second, ptrdiff_t width) {
    vec sums[8 / LANES];
    EACH(v, 8 / LANES) sums[v] = SPLAT(0.0);
    for (ptrdiff_t i = 0; i < width; i += 8)
        EACH(v, 8 / LANES) sums[v] += AT(first + i + v * LANES) * AT(second + i + v * LANES);
    EACH(v, 8 / LANES - 1) sums[0] += sums[v + 1];
    return NAMED(sum)(sums[0]);
}

/* Lists the places from `start` to `stop` whose value is above `level` or NaN, and counts them. */
static TARGET ptrdiff_t NAMED(above)(const double *values, ptrdiff_t start, ptrdiff_t stop,
                                     double level, ptrdiff_t *places) {
    ptrdiff_t count = 0, i = start;
#if LANES >= 4
    for (; i + 64 <= stop; i += 64) {
        unsigned long long found = 0; /* One bit for each place. */
        EACH(v, 64 / LANES) {
#if LANES == 8
            unsigned bits = _mm512_cmp_pd_mask(AT(values + i + 8 * v), SPLAT(level), _CMP_NLE_UQ);
#else
            unsigned bits = _mm256_movemask_pd((vec) ~(AT(values + i + 4 * v) <= level));
#endif
            found |= (unsigned long long)bits << v * LANES;
        }
        for (; found; found &= found - 1) places[count++] = i + __builtin_ctzll(found);
    }
#endif
    for (; i < stop; i++)
        if (!(values[i] <= level)) places[count++] = i;
    return count;
}

/* bounds = -(growth * |bounds| + shift). Lists the places where that is below -1, as `above`. */
static TARGET ptrdiff_t NAMED(grow)(double *bounds, ptrdiff_t start, ptrdiff_t stop, double growth,
                                    double shift, ptrdiff_t *places) {
    ptrdiff_t count = 0;
    for (; start < stop; start += 256) {
        ptrdiff_t end = start + 256 < stop ? start + 256 : stop;
        for (ptrdiff_t i = start; i < end; i++) bounds[i] = growth * fabs(bounds[i]) + shift;
        count += NAMED(above)(bounds, start, end, 1, places + count);
        for (ptrdiff_t i = start; i < end; i++) bounds[i] = -bounds[i];
    }
    return count;
}

#include "simd_cells.h"
#include "simd_members.h"
#include "simd_sorting.h"

static const Loops NAMED(loops) = {
    NAME,            NAMED(load),     NAMED(combine),  NAMED(transform), NAMED(squares),
    NAMED(moments),  NAMED(rank_one), NAMED(downdate), NAMED(roots),     NAMED(extremes),
    NAMED(dot),      NAMED(above),    NAMED(grow),     NAMED(forms32),   NAMED(moments32),
    NAMED(eliminate), NAMED(sweep),   NAMED(densities), NAMED(least_costs), NAMED(sort_columns),
};

#undef NAMED
#undef NAME
#undef TARGET
#undef LANES
#undef TILE
