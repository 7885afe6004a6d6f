/* Raw faults, the common reference and spectra. Included by loops.h. */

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
        vd low = *(const vd *)(x + c), high = low, poison = SPLAT(vd, 0.0), sums[4] = {0};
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

/* Over the chosen `columns` of each sample: the mean, the sum of squares about it, and the median.
 * Here a vector holds neighbouring samples, and all are sorted at once by the network `pairs`.
 * `work` has room for ACROSS_ROWS floats for each column. */
TARGET static void NAMED(across)(const float *x, idx samples, idx channels, const idx *columns,
                                 idx count, const idx *pairs, idx pair_count, float *restrict work,
                                 float *mean, float *squares, float *median)
{
    enum { VECTORS = ACROSS_ROWS / LANES_F };
    vf(*const column)[VECTORS] = (void *)work;
    for (idx first = 0; first < samples; first += ACROSS_ROWS) {
        const idx rows = samples - first < ACROSS_ROWS ? samples - first : ACROSS_ROWS;
        vf out[3][VECTORS] = {0};
        for (idx c = 0; c < count; c++)
            for (idx r = 0; r < rows; r++)
                work[c * ACROSS_ROWS + r] = x[(first + r) * channels + columns[c]];
        for (int v = 0; v < VECTORS; v++) {
            vf sum = SPLAT(vf, 0.0f), spread = sum;
            for (idx c = 0; c < count; c++)
                sum += column[c][v];
            out[0][v] = sum /= (float)count;
            for (idx c = 0; c < count; c++)
                spread = MADD_F(column[c][v] - sum, column[c][v] - sum, spread);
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
            out[2][v] = (column[(count - 1) / 2][v] + column[count / 2][v]) * 0.5f;
        memcpy(mean + first, out[0], rows * sizeof(float));
        memcpy(squares + first, out[1], rows * sizeof(float));
        memcpy(median + first, out[2], rows * sizeof(float));
    }
}

/* (re, im) becomes itself times exp(-i angle), from the angle's cosine and sine. */
#define TURN(re, im, at)                                                          \
    do {                                                                          \
        const vf cosine = SPLAT(vf, (at)[0]), sine = SPLAT(vf, (at)[1]), was = re; \
        re = MADD_F(sine, im, cosine * was), im = MADD_F(-sine, was, cosine * im); \
    } while (0)

/* The FFT of `half` complex vectors that are in bit-reversed order, two stages to a pass. */
INLINE void NAMED(fft)(vf (*z)[2], idx half, const float *turns)
{
    idx span = 1;
    if (__builtin_ctzll(half) % 2) {
        for (idx i = 0; i < half; i += 2)
            for (int part = 0; part < 2; part++) {
                const vf a = z[i][part], b = z[i + 1][part];
                z[i][part] = a + b, z[i + 1][part] = a - b;
            }
        span = 2;
    }
    for (; span < half; span *= 4)
        for (idx k = 0; k < span; k++) {
            const idx step = k * (half / span);
            for (idx i = k; i < half; i += 4 * span) {
                vf *a = z[i], *b = z[i + span], *c = z[i + 2 * span], *d = z[i + 3 * span];
                vf br = b[0], bi = b[1], cr = c[0], ci = c[1], dr = d[0], di = d[1];
                if (k) {
                    TURN(br, bi, turns + 2 * step);
                    TURN(cr, ci, turns + step);
                    TURN(dr, di, turns + 3 * step);
                }
                const vf sr = a[0] + br, si = a[1] + bi, mr = a[0] - br, mi = a[1] - bi;
                const vf tr = cr + dr, ti = ci + di, ur = cr - dr, ui = ci - di;
                a[0] = sr + tr, a[1] = si + ti, c[0] = sr - tr, c[1] = si - ti;
                b[0] = mr + ui, b[1] = mi - ur, d[0] = mr - ui, d[1] = mi + ur;
            }
        }
}

/* The first `bins` of the real FFT of one window, as (bins, channels) of complex values. The window
 * is `length` samples less `common`, times `taper`, then zeros up to 2 * `half`. `turns` holds the
 * cosine and sine of each step of a whole circle, and `work` has room for 2 * `half` vectors. */
TARGET static void NAMED(spectrum)(const float *x, idx channels, const float *common,
                                   const float *taper, idx length, idx half, const idx *reversed,
                                   const float *turns, idx bins, float *work, float *restrict out)
{
#ifdef NARROWER
    if (channels < LANES_F)
        return JOIN(spectrum, NARROWER)(x, channels, common, taper, length, half, reversed, turns,
                                        bins, work, out);
#endif
    vf(*const z)[2] = (void *)work;
    EACH_VECTOR(c, channels, LANES_F) {
        for (idx n = 0; n < 2 * half; n++) /* even samples are the real part, odd ones the imaginary */
            z[reversed[n / 2]][n % 2] =
                n < length ? (*(const vf *)(x + n * channels + c) - common[n]) * taper[n] : SPLAT(vf, 0.0f);
        NAMED(fft)(z, half, turns);
        for (idx k = 0; k < bins; k++) {
            const vf *a = z[k & (half - 1)], *b = z[(half - k) & (half - 1)];
            vf re = a[1] + b[1], im = b[0] - a[0];
            TURN(re, im, turns + 2 * k);
            re = (a[0] + b[0] + re) * 0.5f, im = (a[1] - b[1] + im) * 0.5f;
            vf *to = (vf *)(out + 2 * (k * channels + c));
            to[0] = ZIP_LOW(re, im), to[1] = ZIP_HIGH(re, im);
        }
    }
}
#undef TURN

/* The sum of squares down each column. */
TARGET static void NAMED(power)(const float *x, idx rows, idx columns, float *out)
{
#ifdef NARROWER
    if (columns < LANES_F)
        return JOIN(power, NARROWER)(x, rows, columns, out);
#endif
    EACH_VECTOR(c, columns, LANES_F) {
        vf sum = SPLAT(vf, 0.0f);
        for (idx r = 0; r < rows; r++)
            sum = MADD_F(*(const vf *)(x + r * columns + c), *(const vf *)(x + r * columns + c), sum);
        *(vf *)(out + c) = sum;
    }
}
