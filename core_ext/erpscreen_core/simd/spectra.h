/* Spectra of windows, and their power. Included by loops.h. */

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

/* The sum of squares down each column of (rows, channels) complex values, each less its row's
 * `common` one. The real and the imaginary parts are summed apart. */
TARGET static void NAMED(power)(const float *x, const float *common, idx rows, idx channels, float *out)
{
#ifdef NARROWER
    if (channels < LANES_F)
        return JOIN(power, NARROWER)(x, common, rows, channels, out);
#endif
    EACH_VECTOR(c, channels, LANES_F) {
        sum_f sum[2] = {0};
        for (idx r = 0; r < rows; r++) {
            const vf re = SPLAT(vf, common[2 * r]), im = SPLAT(vf, common[2 * r + 1]);
            const vf *row = (const vf *)(x + 2 * (r * channels + c));
            const vf low = row[0] - ZIP_LOW(re, im), high = row[1] - ZIP_HIGH(re, im);
            sum[0] = MADD_F(low, low, sum[0]), sum[1] = MADD_F(high, high, sum[1]);
        }
        memcpy(out + 2 * c, sum, sizeof(sum));
    }
}
