/* The loops of cells.pyx. They work on one row, and a vector holds several of its cells.
 *
 * Each array has `width` numbers for each component, one component after another. */

/* Gaussian elimination of the gaps: what each ties together, and the pivots that are left. */
static TARGET void NAMED(eliminate)(const Components *mixture, Gaps *gaps) {
    ptrdiff_t width = mixture->width, size = mixture->count * width;
    memcpy(gaps->pivots, mixture->diagonals, size * sizeof(double));
    for (ptrdiff_t k = 0; k < mixture->count; k++) gaps->heights[k] = mixture->heights[k];
    for (ptrdiff_t g = 0; g < gaps->count; g++)
        for (ptrdiff_t k = 0; k < mixture->count; k++) {
            ptrdiff_t start = k * width, column = start + gaps->columns[g];
            double *restrict ties = gaps->ties + g * size, *restrict pivots = gaps->pivots;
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
 * `work` holds three arrays. */
static TARGET void NAMED(densities)(const Components *mixture, const Gaps *gaps,
                                    const double *pulls, const double *squares, float *work,
                                    float *restrict least, float *restrict totals) {
    ptrdiff_t width = mixture->width, size = mixture->count * width;
    float *restrict bases = work, *restrict powers = work + size, *restrict pivots = powers + size;
    double freedom = mixture->freedom;
    float smallest = gaps->smallest_ratio;
    for (ptrdiff_t j = 0; j < width; j++) least[j] = 1e37f, totals[j] = 0;
    for (ptrdiff_t k = 0; k < mixture->count; k++) {
        const double *pull = pulls + k * width, *pivot = gaps->pivots + k * width;
        double whole = freedom + squares[k], handicap = gaps->handicaps[k];
        for (ptrdiff_t j = 0; j < width; j++) {
            double rest = whole - pull[j] * pull[j] / pivot[j];
            double base = (rest > freedom ? rest : freedom) * handicap;
            float narrow = (float)(base < 1e37 ? base : 1e37);
            bases[k * width + j] = narrow, pivots[k * width + j] = (float)pivot[j];
            least[j] = narrow < least[j] ? narrow : least[j];
        }
        /* The whole row has one more cell, and so half a power more. */
        pivots[k * width + mixture->n] = (float)whole;
    }
    for (ptrdiff_t k = 0; k < size; k += width)
        for (ptrdiff_t j = 0; j < width; j++) {
            float ratio = least[j] / bases[k + j];
            bases[k + j] = ratio > smallest ? ratio : smallest;
        }
    for (ptrdiff_t j = 0; j < size; j++)
        powers[j] = sqrtf((gaps->halves % 2 ? bases[j] : 1) / pivots[j]);
    for (ptrdiff_t bits = gaps->halves / 2; bits; bits /= 2) {
        if (bits % 2)
            for (ptrdiff_t j = 0; j < size; j++) powers[j] *= bases[j];
        if (bits > 1)
            for (ptrdiff_t j = 0; j < size; j++) bases[j] *= bases[j];
    }
    for (ptrdiff_t k = 0; k < size; k += width)
        for (ptrdiff_t j = 0; j < width; j++) totals[j] += powers[k + j];
}
