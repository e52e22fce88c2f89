/* The loop of members.pyx, in single precision. A `width` is a multiple of 16. */

/* Each point's least cost in `count` cells: constant + |point @ whitener - shift|^2.
 * A point with a gap gets NaN. `squares` is room for one cell's squared lengths. */
static TARGET void NAMED(least_costs)(const float *whiteners, const float *shifts,
                                      const float *constants, ptrdiff_t count, ptrdiff_t n,
                                      const float *points, ptrdiff_t width,
                                      float *restrict squares, float *restrict least) {
    for (ptrdiff_t k = 0; k < count; k++) {
        float constant = constants[k], whitener = whiteners[k], shift = shifts[k];
        if (n > 1)
            NAMED(transform32)(whiteners + k * n * n, n, n, 1, shifts + k * n, points, width, n,
                               width, NULL, squares);
        for (ptrdiff_t i = 0; i < width; i++) {
            float image = points[i] * whitener - shift;
            float cost = constant + (n > 1 ? squares[i] : image * image);
            least[i] = k && least[i] < cost ? least[i] : cost;
        }
    }
}
