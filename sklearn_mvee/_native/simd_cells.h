/* The loops of cells.pyx. They work on one row, and a vector holds several of its cells.
 *
 * Each array has `width` numbers for each component, one component after another. */

#define floats NAMED(floats)
#define FLOATS(pointer) (*(floats *)(pointer))
#ifdef HAS_VECTORS
/* A `width` is a multiple of 8, so the widest vectors are only half used. */
#define N_FLOATS (LANES > 2 ? 8 : 4)
typedef float floats __attribute__((vector_size(4 * N_FLOATS), aligned(4), may_alias));
typedef int NAMED(bits) __attribute__((vector_size(4 * N_FLOATS)));
#define FLOATS_WHERE(test, yes, no) \
    (floats)(((test) & (NAMED(bits))(yes)) | (~(test) & (NAMED(bits))(no)))
#else
#define N_FLOATS 1
typedef float floats;
#define FLOATS_WHERE WHERE
#endif

/* Gaussian elimination of the gaps: what each ties together, and the variances that are left. */
static TARGET void NAMED(eliminate)(const Components *mixture, Gaps *gaps) {
    ptrdiff_t width = mixture->width, size = mixture->count * width;
    double *pivots = gaps->variances;
    memcpy(pivots, mixture->diagonals, size * sizeof(double));
    for (ptrdiff_t k = 0; k < mixture->count; k++) gaps->heights[k] = mixture->heights[k];
    for (ptrdiff_t g = 0; g < gaps->count; g++)
        for (ptrdiff_t k = 0; k < mixture->count; k++) {
            ptrdiff_t start = k * width, column = start + gaps->columns[g];
            double *ties = gaps->ties + g * size;
            const double *line = mixture->precisions + gaps->columns[g] * size;
            for (ptrdiff_t j = start; j < start + width; j += LANES) {
                vec rest = AT(line + j);
                for (ptrdiff_t h = 0; h < g; h++)
                    rest -= gaps->ties[h * size + column] * AT(gaps->ties + h * size + j);
                AT(ties + j) = rest;
            }
            double pivot = pivots[column], scale = 1 / sqrt(pivot);
            gaps->scales[g * mixture->count + k] = scale;
            gaps->heights[k] -= log(pivot) / 2;
            for (ptrdiff_t j = start; j < start + width; j += LANES) {
                vec tie = AT(ties + j) * scale, left = AT(pivots + j) - tie * tie;
                vec least = mixture->least_pivot * AT(mixture->diagonals + j);
                AT(ties + j) = tie;
                AT(pivots + j) = WHERE(left > least, left, least);
            }
        }
    float *restrict spreads = gaps->spreads;
    for (ptrdiff_t j = 0; j < size; j++) pivots[j] = 1 / pivots[j], spreads[j] = sqrtf(pivots[j]);
}

/* From the precisions times a point, in place, to its pulls on the cells that it has. */
static TARGET void NAMED(sweep)(const Components *mixture, const Gaps *gaps, const double *point,
                                double *pulls, double *squares) {
    ptrdiff_t width = mixture->width, size = mixture->count * width;
    for (ptrdiff_t j = 0; j < size; j += LANES) AT(pulls + j) -= AT(mixture->center_pulls + j);
    for (ptrdiff_t g = 0; g < gaps->count; g++)
        for (ptrdiff_t k = 0; k < mixture->count; k++) {
            double *own = pulls + k * width;
            double step = own[gaps->columns[g]] * gaps->scales[g * mixture->count + k];
            const double *ties = gaps->ties + g * size + k * width;
            gaps->steps[g * mixture->count + k] = step;
            for (ptrdiff_t j = 0; j < width; j += LANES) AT(own + j) -= step * AT(ties + j);
        }
    for (ptrdiff_t k = 0; k < mixture->count; k++) {
        const double *center = mixture->centers + k * width, *own = pulls + k * width;
        vec parts = SPLAT(0.0);
        for (ptrdiff_t j = 0; j < width; j += LANES)
            parts += AT(own + j) * (AT(point + j) - AT(center + j));
        double square = NAMED(sum)(parts);
        squares[k] = square > 0 ? square : 0;
    }
}

/* The row's density without cell j is `totals[j] / least[j] ** (halves / 2)`, up to a constant.
 * Entry n is for the whole row. The powers are found by squaring, in single precision.
 * `work` holds two arrays, and the second is left with each component's part of the totals. */
static TARGET void NAMED(densities)(const Components *mixture, const Gaps *gaps,
                                    const double *pulls, const double *squares, float *work,
                                    float *least, float *totals) {
    ptrdiff_t width = mixture->width, size = mixture->count * width, halves = gaps->halves;
    float *restrict bases = work, *restrict spreads = work + size;
    vec freedom = SPLAT(mixture->freedom), largest = SPLAT(1e37);
    floats smallest = gaps->smallest_ratio - (floats){0};
    memcpy(spreads, gaps->spreads, size * sizeof(float));
    for (ptrdiff_t k = 0; k < mixture->count; k++) {
        double whole = mixture->freedom + squares[k], handicap = gaps->handicaps[k];
        for (ptrdiff_t j = k * width; j < (k + 1) * width; j += LANES) {
            vec rest = whole - AT(pulls + j) * AT(pulls + j) * AT(gaps->variances + j);
            vec base = WHERE(rest > freedom, rest, freedom) * handicap;
            base = WHERE(base < largest, base, largest);
            EACH(l, LANES) bases[j + l] = (float)LANE(base, l);
        }
        /* The whole row has one more cell, and so half a power more. */
        spreads[k * width + mixture->n] = 1 / sqrtf((float)whole);
    }
    for (ptrdiff_t j = 0; j < width; j += N_FLOATS) {
        floats low = FLOATS(bases + j);
        for (ptrdiff_t k = j; k < size; k += width)
            low = FLOATS_WHERE(FLOATS(bases + k) < low, FLOATS(bases + k), low);
        for (ptrdiff_t k = j; k < size; k += width) {
            floats ratio = low / FLOATS(bases + k);
            FLOATS(bases + k) = FLOATS_WHERE(ratio > smallest, ratio, smallest);
        }
        FLOATS(least + j) = low;
    }
    if (halves % 2)
        for (ptrdiff_t j = 0; j < size; j++) spreads[j] *= sqrtf(bases[j]);
    for (ptrdiff_t j = 0; j < width; j += N_FLOATS) {
        floats total = {0};
        for (ptrdiff_t k = j; k < size; k += width) {
            floats base = FLOATS(bases + k), power = FLOATS(spreads + k);
            for (ptrdiff_t bits = halves >> 1; bits; bits >>= 1) {
                if (bits & 1) power *= base;
                if (bits > 1) base *= base;
            }
            FLOATS(spreads + k) = power;
            total += power;
        }
        FLOATS(totals + j) = total;
    }
}

#undef floats
#undef N_FLOATS
