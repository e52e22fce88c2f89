/* Batcher's bitonic network, on many columns at once: it has no branch, and needs no shuffle. */

/* One round of a merge, in registers: each `count` rows that are `gap` apart get in order.
 * Stretches of `length` rows rise and fall in turn. A row holds 8 numbers. */
INLINE void NAMED(merge_round)(int count, double *rows, ptrdiff_t size, ptrdiff_t length,
                               ptrdiff_t gap) {
    for (ptrdiff_t start = 0; start < size; start += count * gap) {
        ptrdiff_t step = start & length ? -8 * gap : 8 * gap;
        double *first = rows + 8 * (start & length ? start + (count - 1) * gap : start);
        for (ptrdiff_t i = 0; i < 8 * gap; i += LANES) {
            vec held[8];
            EACH(k, count) held[k] = AT(first + i + k * step);
            EACH(level, 3) EACH(k, count) if (4 >> level < count && !(k & 4 >> level)) {
                vec low = held[k], high = held[k + (4 >> level)];
                held[k] = WHERE(low < high, low, high);
                held[k + (4 >> level)] = WHERE(low < high, high, low);
            }
            EACH(k, count) AT(first + i + k * step) = held[k];
        }
    }
}

/* Sorts each column of `size` rows of 8 numbers. The size is a power of two, and there is no NaN. */
static TARGET void NAMED(sort_columns)(double *rows, ptrdiff_t size) {
    for (ptrdiff_t length = 2; length <= size; length *= 2) {
        ptrdiff_t gap = length;
        while (gap >= 8) NAMED(merge_round)(8, rows, size, length, gap /= 8);
        if (gap == 4) NAMED(merge_round)(4, rows, size, length, 1);
        if (gap == 2) NAMED(merge_round)(2, rows, size, length, 1);
    }
}
