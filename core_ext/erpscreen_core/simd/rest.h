/* Raw faults and the common reference. Included by loops.h. */

/* One pass over a cell of raw samples. Rows 0 and 1 of `out` are each channel's least and greatest
 * sample, or NaN if any is not finite. Rows 2-5 are its products with the four columns of `probes`. */
TARGET static void NAMED(survey)(const double *x, idx samples, idx channels, const double *probes,
                                 double *out)
{
#ifdef NARROWER
    if (channels < LANES_D)
        return JOIN(survey, NARROWER)(x, samples, channels, probes, out);
#endif
    EACH_VECTOR(c, channels, LANES_D) {
        sum_d low = *(const vd *)(x + c), high = low, poison = SPLAT(vd, 0.0), sums[4] = {0};
        for (idx n = 0; n < samples; n++) {
            const vd value = *(const vd *)(x + n * channels + c);
            low = MIN_D(low, value), high = MAX_D(high, value), poison += value - value;
            for (int p = 0; p < 4; p++)
                sums[p] = MADD_D(SPLAT(vd, probes[4 * n + p]), value, sums[p]);
        }
        *(vd *)(out + c) = low + poison, *(vd *)(out + channels + c) = high + poison;
        for (int p = 0; p < 4; p++)
            *(vd *)(out + (2 + p) * channels + c) = sums[p];
    }
}

/* A square of LANES_F by LANES_F floats, whose rows start at `rows`, goes to columns of `out`. */
INLINE void NAMED(transpose)(const float *const *rows, idx from, float *out, idx stride)
{
    vf a[LANES_F], b[LANES_F];
    for (int r = 0; r < LANES_F; r++)
        a[r] = *(const vf *)(rows[r] + from);
    for (int round = 1; round < LANES_F; round *= 2) {
        for (int r = 0; r < LANES_F / 2; r++)
            b[2 * r] = ZIP_LOW(a[r], a[r + LANES_F / 2]), b[2 * r + 1] = ZIP_HIGH(a[r], a[r + LANES_F / 2]);
        for (int r = 0; r < LANES_F; r++)
            a[r] = b[r];
    }
    for (int r = 0; r < LANES_F; r++)
        *(vf *)(out + r * stride) = a[r];
}

/* Over the chosen `columns` of each sample: the mean, the sum of squares about it, and the median.
 * Here a vector holds neighbouring samples, and all are sorted at once by the network `pairs` of
 * columns. `work` has room for ACROSS_ROWS floats for each channel. */
TARGET static void NAMED(across)(const float *x, idx samples, idx channels, const idx *columns,
                                 idx count, const idx *pairs, idx pair_count, float *restrict work,
                                 float *mean, float *squares, float *median)
{
#ifdef NARROWER
    if (channels < LANES_F)
        return JOIN(across, NARROWER)(x, samples, channels, columns, count, pairs, pair_count, work,
                                      mean, squares, median);
#endif
    enum { VECTORS = ACROSS_ROWS / LANES_F };
    vf(*const column)[VECTORS] = (void *)work;
    for (idx first = 0; first < samples; first += ACROSS_ROWS) {
        const idx rows = samples - first < ACROSS_ROWS ? samples - first : ACROSS_ROWS;
        const float *row[ACROSS_ROWS];
        vf out[3][VECTORS];
        for (idx r = 0; r < ACROSS_ROWS; r++)
            row[r] = x + (first + (r < rows ? r : 0)) * channels;
        for (int r = 0; r < ACROSS_ROWS; r += LANES_F)
            EACH_VECTOR(c, channels, LANES_F)
                NAMED(transpose)(row + r, c, work + c * ACROSS_ROWS + r, ACROSS_ROWS);
        for (int v = 0; v < VECTORS; v++) {
            vf sum = SPLAT(vf, 0.0f), spread = sum;
            for (idx c = 0; c < count; c++)
                sum += column[columns[c]][v];
            out[0][v] = sum /= (float)count;
            for (idx c = 0; c < count; c++)
                spread = MADD_F(column[columns[c]][v] - sum, column[columns[c]][v] - sum, spread);
            out[1][v] = spread;
        }
        for (idx p = 0; p < pair_count; p++) {
            vf *a = column[pairs[2 * p]], *b = column[pairs[2 * p + 1]];
            for (int v = 0; v < VECTORS; v++) {
                const vf low = MIN_F(a[v], b[v]), high = MAX_F(a[v], b[v]);
                a[v] = low, b[v] = high;
            }
        }
        for (int v = 0; v < VECTORS; v++)
            out[2][v] = (column[columns[(count - 1) / 2]][v] + column[columns[count / 2]][v]) * 0.5f;
        memcpy(mean + first, out[0], rows * sizeof(float));
        memcpy(squares + first, out[1], rows * sizeof(float));
        memcpy(median + first, out[2], rows * sizeof(float));
    }
}
