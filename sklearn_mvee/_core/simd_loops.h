/* The inner loops, for vectors of LANES numbers. simd.h includes this file once for each width.
 *
 * Points are stored by coordinate: entry j of point i is at [j * stride + i]. So a vector holds
 * one coordinate of several points, and every point is rounded alike wherever it stands.
 * A `width` counts points, and is padded with zeros to a multiple of 8. */

#define vec NAMED(vec)
#define AT(pointer) (*(vec *)(pointer))
#define SPLAT(number) ((number) - (vec){0})
#define EACH(k, count) UNROLLED for (int k = 0; k < (count); k++)

#ifdef HAS_VECTORS
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef long long NAMED(mask) __attribute__((vector_size(8 * LANES)));
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 8")
#define LANE(vector, k) (vector)[k]
#define PREFETCH(address) __builtin_prefetch(address, 0, 2)
#define WHERE(test, yes, no) \
    (vec)(((NAMED(mask))(test) & (NAMED(mask))(yes)) | (~(NAMED(mask))(test) & (NAMED(mask))(no)))
#else
typedef double vec;
#define INLINE static inline
#define UNROLLED
#define LANE(vector, k) (vector)
#define PREFETCH(address)
#define WHERE(test, yes, no) ((test) ? (yes) : (no))
#endif

/* Runs `call` on whole tiles of points, then on single vectors. */
#define OVER_TILES(call, ...)                                                          \
    ptrdiff_t i = 0;                                                                   \
    for (; i + TILE * LANES <= width; i += TILE * LANES) NAMED(call)(TILE, i, __VA_ARGS__); \
    for (; i < width; i += LANES) NAMED(call)(1, i, __VA_ARGS__)

INLINE double NAMED(sum)(vec parts) {
    double lanes[LANES];
    AT(lanes) = parts;
    EACH(k, LANES / 2) lanes[k] += lanes[k + LANES / 2];
    EACH(k, LANES / 4) lanes[k] += lanes[k + LANES / 4];
    EACH(k, LANES / 8) lanes[k] += lanes[k + LANES / 8];
    return lanes[0];
}

INLINE double NAMED(entry)(const char *address, int is_float32) {
    return is_float32 ? *(const float *)address : *(const double *)address;
}

INLINE void NAMED(load_as)(int is_float32, const char *rows, ptrdiff_t row_step, ptrdiff_t step,
                           ptrdiff_t count, ptrdiff_t n, const double *origin, double *points,
                           ptrdiff_t stride) {
    ptrdiff_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        const char *entries = rows + i * row_step;
        /* Memory is read well ahead, so that it arrives during the arithmetic on these rows. */
        size_t ahead = (size_t)entries + 64 * row_step;
        ptrdiff_t pace = step < row_step ? LANES * step : step, j = 0;
#if LANES == 8 && defined(HAS_SHUFFLES)
        for (; !is_float32 && step == 8 && j + 8 <= n; j += 8, entries += 64) {
            /* Three rounds of interleaving transpose a block of 8 by 8. */
            vec block[8], mixed[8];
            EACH(k, 8) {
                PREFETCH((const char *)(ahead += 64));
                block[k] = AT(entries + k * row_step) - AT(origin + j);
            }
            EACH(round, 3) {
                EACH(k, 4) {
                    vec a = block[k], b = block[k + 4];
                    mixed[2 * k] = __builtin_shufflevector(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
                    mixed[2 * k + 1] = __builtin_shufflevector(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
                }
                EACH(k, 8) block[k] = mixed[k];
            }
            EACH(k, 8) AT(points + (j + k) * stride + i) = block[k];
        }
#endif
        for (; j < n; j++, entries += step, ahead += pace) {
            vec values = SPLAT(0.0);
            PREFETCH((const char *)ahead);
            EACH(k, LANES) LANE(values, k) = NAMED(entry)(entries + k * row_step, is_float32);
            AT(points + j * stride + i) = values - origin[j];
        }
    }
    for (; i < count || i % 8; i++)
        for (ptrdiff_t j = 0; j < n; j++)
            points[j * stride + i] =
                i < count ? NAMED(entry)(rows + i * row_step + j * step, is_float32) - origin[j] : 0;
}

/* points = rows - origin, for `count` rows of any layout. Steps are in bytes. */
static TARGET void NAMED(load)(const char *rows, ptrdiff_t row_step, ptrdiff_t step, int is_float32,
                               ptrdiff_t count, ptrdiff_t n, const double *origin, double *points,
                               ptrdiff_t stride) {
    if (is_float32) NAMED(load_as)(1, rows, row_step, step, count, n, origin, points, stride);
    else NAMED(load_as)(0, rows, row_step, step, count, n, origin, points, stride);
}

INLINE void NAMED(combine_tile)(int size, ptrdiff_t i, const double *factors, ptrdiff_t step,
                                const double *points, ptrdiff_t stride, ptrdiff_t n, double scale,
                                int adds, double *out) {
    vec sums[TILE];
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
    OVER_TILES(combine_tile, factors, step, points, stride, n, scale, adds, out);
}

INLINE void NAMED(transform_block)(int size, int height, ptrdiff_t r, const double *matrix,
                                   ptrdiff_t matrix_stride, const double *shift,
                                   const double *points, ptrdiff_t stride, ptrdiff_t n,
                                   double *images, vec *squares) {
    vec sums[4][TILE];
    EACH(h, height) EACH(v, size) sums[h][v] = SPLAT(shift ? -shift[r + h] : 0.0);
    for (ptrdiff_t j = 0; j < n; j++)
        EACH(h, height) EACH(v, size)
            sums[h][v] += matrix[j * matrix_stride + r + h] * AT(points + j * stride + v * LANES);
    EACH(h, height) EACH(v, size) squares[v] += sums[h][v] * sums[h][v];
    if (images) EACH(h, height) EACH(v, size) AT(images + (r + h) * stride + v * LANES) = sums[h][v];
}

INLINE void NAMED(transform_tile)(int size, ptrdiff_t i, const double *matrix,
                                  ptrdiff_t matrix_stride, ptrdiff_t n_images, int is_triangular,
                                  const double *shift, const double *points, ptrdiff_t stride,
                                  ptrdiff_t n, double *images, double *squares) {
    vec sums[TILE];
    EACH(v, size) sums[v] = SPLAT(0.0);
    if (images) images += i;
    /* Last to first, so that a triangular map can overwrite its points. */
    ptrdiff_t r = n_images;
    for (; r >= 4; r -= 4)
        NAMED(transform_block)(size, 4, r - 4, matrix, matrix_stride, shift, points + i, stride,
                               is_triangular ? r : n, images, sums);
    for (; r >= 1; r--)
        NAMED(transform_block)(size, 1, r - 1, matrix, matrix_stride, shift, points + i, stride,
                               is_triangular ? r : n, images, sums);
    if (squares) EACH(v, size) AT(squares + i + v * LANES) = sums[v];
}

/* images = points @ matrix - shift, and their squared lengths. Any of the three may be NULL. */
static TARGET void NAMED(transform)(const double *matrix, ptrdiff_t matrix_stride,
                                    ptrdiff_t n_images, int is_triangular, const double *shift,
                                    const double *points, ptrdiff_t stride, ptrdiff_t n,
                                    ptrdiff_t width, double *images, double *squares) {
    OVER_TILES(transform_tile, matrix, matrix_stride, n_images, is_triangular, shift, points,
               stride, n, images, squares);
}

INLINE void NAMED(squares_tile)(int size, ptrdiff_t i, const double *scales, const double *points,
                                ptrdiff_t stride, ptrdiff_t n, double *out) {
    vec sums[TILE];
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
    OVER_TILES(squares_tile, scales, points, stride, n, out);
}

/* Adds points' diag(weights) points to the upper triangle of `matrix`. */
static TARGET void NAMED(moments)(const double *weights, const double *points, ptrdiff_t stride,
                                  ptrdiff_t n, ptrdiff_t width, double *matrix,
                                  ptrdiff_t matrix_stride) {
    for (ptrdiff_t a = 0; a < n; a += TILE)
        for (ptrdiff_t b = a; b < n; b += 4) {
            const double *left[TILE], *right[4];
            vec sums[TILE][4];
            /* A block that overhangs the matrix repeats the last coordinate. */
            EACH(v, TILE) left[v] = points + (a + v < n ? a + v : n - 1) * stride;
            EACH(h, 4) right[h] = points + (b + h < n ? b + h : n - 1) * stride;
            EACH(v, TILE) EACH(h, 4) sums[v][h] = SPLAT(0.0);
            for (ptrdiff_t i = 0; i < width; i += LANES) EACH(v, TILE) {
                vec weighted = AT(weights + i) * AT(left[v] + i);
                EACH(h, 4) sums[v][h] += weighted * AT(right[h] + i);
            }
            EACH(v, TILE) EACH(h, 4) if (a + v <= b + h && b + h < n)
                matrix[(a + v) * matrix_stride + b + h] += NAMED(sum)(sums[v][h]);
        }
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
    vec sums = SPLAT(0.0);
    for (ptrdiff_t i = 0; i < width; i += LANES) sums += AT(first + i) * AT(second + i);
    return NAMED(sum)(sums);
}

static const Loops NAMED(loops) = {
    NAME,           NAMED(load),     NAMED(combine),  NAMED(transform),
    NAMED(squares), NAMED(moments),  NAMED(rank_one), NAMED(downdate),
    NAMED(roots),   NAMED(extremes), NAMED(dot),
};

#undef NAMED
#undef NAME
#undef TARGET
#undef LANES
#undef TILE
