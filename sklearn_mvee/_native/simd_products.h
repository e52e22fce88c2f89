/* The loops that multiply matrices. simd_loops.h includes this file for float64 and for float32.
 *
 * A vector holds COUNT numbers of the type `real`. A `width` is a multiple of 64 bytes. */

#define reals TYPED(reals)
#define COUNT ((int)(sizeof(reals) / sizeof(real)))
#define ALL(pointer) (*(reals *)(pointer))
/* Moments go this many points at a time, and this many groups of TILE lines, to fit the cache. */
#define BATCH ((ptrdiff_t)(2048 / sizeof(real)))
#define GROUPS 6

#ifdef HAS_VECTORS
typedef real reals __attribute__((vector_size(8 * LANES), aligned(sizeof(real)), may_alias));
#else
typedef real reals;
#endif

INLINE real TYPED(sum)(reals parts) {
    real lanes[sizeof(reals) / sizeof(real)];
    ALL(lanes) = parts;
    EACH(k, COUNT / 2) lanes[k] += lanes[k + COUNT / 2];
    EACH(k, COUNT / 4) lanes[k] += lanes[k + COUNT / 4];
    EACH(k, COUNT / 8) lanes[k] += lanes[k + COUNT / 8];
    EACH(k, COUNT / 16) lanes[k] += lanes[k + COUNT / 16];
    return lanes[0];
}

/* Adds the sums of four vectors to the last `count` of the four numbers before `end`. */
INLINE void TYPED(add_sums)(const reals *parts, ptrdiff_t count, real *end) {
    real sums[4];
#if defined(HAS_SHUFFLES) && LANES >= 4
    typedef real four
        __attribute__((vector_size(4 * sizeof(real)), aligned(sizeof(real)), may_alias));
    four folded[4], pairs[2];
    EACH(h, 4) {
        folded[h] = *(four *)(parts + h);
        EACH(k, COUNT / 4 - 1) folded[h] += ((four *)(parts + h))[k + 1];
    }
    EACH(h, 2)
        pairs[h] = __builtin_shufflevector(folded[2 * h], folded[2 * h + 1], 0, 4, 2, 6) +
                   __builtin_shufflevector(folded[2 * h], folded[2 * h + 1], 1, 5, 3, 7);
    four total = __builtin_shufflevector(pairs[0], pairs[1], 0, 1, 4, 5) +
                 __builtin_shufflevector(pairs[0], pairs[1], 2, 3, 6, 7);
    if (count >= 4) {
        *(four *)(end - 4) += total;
        return;
    }
    *(four *)sums = total;
#else
    EACH(h, 4) sums[h] = TYPED(sum)(parts[h]);
#endif
    EACH(h, 4) if (h < count) end[-1 - h] += sums[3 - h];
}

INLINE void TYPED(transform_block)(int size, int height, int is_form, ptrdiff_t r,
                                   const real *matrix, ptrdiff_t matrix_stride, const real *shift,
                                   const real *points, ptrdiff_t stride, ptrdiff_t n, real *images,
                                   reals *squares) {
    reals sums[4][TILE];
    EACH(h, height) EACH(v, size) sums[h][v] = (shift ? -shift[r + h] : 0) - (reals){0};
    for (ptrdiff_t j = 0; j < n; j++)
        EACH(h, height) EACH(v, size)
            sums[h][v] += matrix[j * matrix_stride + r + h] * ALL(points + j * stride + v * COUNT);
    EACH(h, height) EACH(v, size)
        squares[v] +=
            sums[h][v] * (is_form ? ALL(points + (r + h) * stride + v * COUNT) : sums[h][v]);
    if (images)
        EACH(h, height) EACH(v, size) ALL(images + (r + h) * stride + v * COUNT) = sums[h][v];
}

INLINE void TYPED(transform_tile)(int size, ptrdiff_t i, int is_form, const real *matrix,
                                  ptrdiff_t matrix_stride, ptrdiff_t n_images, int is_triangular,
                                  const real *shift, const real *points, ptrdiff_t stride,
                                  ptrdiff_t n, real *images, real *squares) {
    reals sums[TILE];
    EACH(v, size) sums[v] = (reals){0};
    if (images) images += i;
    /* Last to first, so that a triangular map can overwrite its points. */
    ptrdiff_t r = n_images;
    for (; r >= 4; r -= 4)
        TYPED(transform_block)(size, 4, is_form, r - 4, matrix, matrix_stride, shift, points + i,
                               stride, is_triangular ? r : n, images, sums);
    for (; r >= 1; r--)
        TYPED(transform_block)(size, 1, is_form, r - 1, matrix, matrix_stride, shift, points + i,
                               stride, is_triangular ? r : n, images, sums);
    if (squares) EACH(v, size) ALL(squares + i + v * COUNT) = sums[v];
}

/* images = points @ matrix - shift, and their squared lengths. Any of the three may be NULL. */
static inline TARGET void TYPED(transform)(const real *matrix, ptrdiff_t matrix_stride,
                                           ptrdiff_t n_images, int is_triangular, const real *shift,
                                           const real *points, ptrdiff_t stride, ptrdiff_t n,
                                           ptrdiff_t width, real *images, real *squares) {
    OVER_TILES(TYPED(transform_tile), TILE, COUNT, 0, matrix, matrix_stride, n_images,
               is_triangular, shift, points, stride, n, images, squares);
}

/* Each point's y' matrix y, for an upper-triangular matrix. */
static inline TARGET void TYPED(forms)(const real *matrix, ptrdiff_t matrix_stride,
                                       const real *points, ptrdiff_t stride, ptrdiff_t n,
                                       ptrdiff_t width, real *out) {
    OVER_TILES(TYPED(transform_tile), TILE, COUNT, 1, matrix, matrix_stride, n, 1, NULL, points,
               stride, n, NULL, out);
}

/* TILE rows of moments from `a`, by four columns from `b`. An overhang repeats a coordinate. */
INLINE void TYPED(moments_block)(ptrdiff_t a, ptrdiff_t b, const real *weighted, const real *points,
                                 ptrdiff_t stride, ptrdiff_t n, ptrdiff_t width, real *matrix,
                                 ptrdiff_t matrix_stride) {
    const real *right[4];
    reals sums[TILE][4];
    EACH(h, 4) right[h] = points + (b + h > 0 ? b + h : 0) * stride;
    EACH(v, TILE) EACH(h, 4) sums[v][h] = (reals){0};
    for (ptrdiff_t i = 0; i < width; i += COUNT)
        EACH(h, 4) EACH(v, TILE) sums[v][h] += ALL(weighted + v * BATCH + i) * ALL(right[h] + i);
    EACH(v, TILE) if (a + v < b + 4)
        TYPED(add_sums)(sums[v], b + 4 - a - v, matrix + (a + v) * matrix_stride + b + 4);
}

/* Adds points' diag(weights) points to one part of the upper triangle of `matrix`.
 * An entry is rounded alike for any number of parts. */
static TARGET void TYPED(moments)(const real *weights, const real *points, ptrdiff_t stride,
                                  ptrdiff_t n, ptrdiff_t width, real *matrix,
                                  ptrdiff_t matrix_stride, ptrdiff_t part, ptrdiff_t n_parts) {
    ALIGNED real weighted[GROUPS * TILE * 2048 / sizeof(real)];
    ptrdiff_t leap = n_parts * TILE;
    for (; width > 0; width -= BATCH, weights += BATCH, points += BATCH) {
        ptrdiff_t count = width < BATCH ? width : BATCH;
        for (ptrdiff_t first = part * TILE; first < n; first += GROUPS * leap) {
            for (ptrdiff_t g = 0, a = first; g < GROUPS && a < n; g++, a += leap)
                for (ptrdiff_t i = 0; i < count; i += COUNT) EACH(v, TILE)
                    ALL(weighted + (g * TILE + v) * BATCH + i) =
                        ALL(weights + i) * ALL(points + (a + v < n ? a + v : n - 1) * stride + i);
            for (ptrdiff_t b = n - 4; b + 4 > first; b -= 4)
                for (ptrdiff_t g = 0, a = first; g < GROUPS && a < b + 4; g++, a += leap)
                    TYPED(moments_block)(a, b, weighted + g * TILE * BATCH, points, stride, n,
                                         count, matrix, matrix_stride);
        }
    }
}

#undef real
#undef TYPED
#undef BATCH
#undef GROUPS
