/* The arithmetic, included once per path by paths.h.
 *
 * Signals are (samples, channels) and C-contiguous, so a vector holds neighbouring channels.
 * Nothing here allocates or keeps state. Filters and epochs use explicit vectors, unrolled until
 * the multiply-add units are busy; the compiler vectorises the other loops over channels.
 */
#define vf NAMED(vf)
#define vd NAMED(vd)
#ifdef VECTOR_BYTES
typedef float vf __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef double vd __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));
#else
typedef float vf;
typedef double vd;
#endif
#define LANES_F ((idx)(sizeof(vf) / sizeof(float)))
#define LANES_D ((idx)(sizeof(vd) / sizeof(double)))
#define SPLAT(type, value) ((value) - (type){0})
#define INLINE TARGET static inline __attribute__((always_inline))

#define IIR_VECTORS 4
#define IIR_WIDTH (IIR_VECTORS * LANES_D)
#define IIR_ROWS 64

/* One second-order section, transposed direct form II, in place over a block. Meanwhile the next
 * block's input, which starts at `ahead`, is fetched from memory. */
INLINE void NAMED(biquad)(double *block, idx rows, const double *sos, double *z1, double *z2,
                          idx width, uintptr_t ahead, idx row_bytes)
{
    const vd b0 = SPLAT(vd, sos[0]), b1 = SPLAT(vd, sos[1]), b2 = SPLAT(vd, sos[2]);
    const vd a1 = SPLAT(vd, -sos[4]), a2 = SPLAT(vd, -sos[5]);
    double padded[2][IIR_WIDTH] = {{0}};
    vd s1[IIR_VECTORS], s2[IIR_VECTORS];
    memcpy(padded[0], z1, width * sizeof(double));
    memcpy(padded[1], z2, width * sizeof(double));
    for (int v = 0; v < IIR_VECTORS; v++)
        s1[v] = ((vd *)padded[0])[v], s2[v] = ((vd *)padded[1])[v];
    for (idx r = 0; r < rows; r++) {
        vd *row = (vd *)(block + r * IIR_WIDTH);
        __builtin_prefetch((const void *)(ahead + r * row_bytes));
        for (int v = 0; v < IIR_VECTORS; v++) {
            const vd x = row[v], y = MADD_D(b0, x, s1[v]);
            s1[v] = MADD_D(a1, y, MADD_D(b1, x, s2[v]));
            s2[v] = MADD_D(a2, y, b2 * x);
            row[v] = y;
        }
    }
    for (int v = 0; v < IIR_VECTORS; v++)
        ((vd *)padded[0])[v] = s1[v], ((vd *)padded[1])[v] = s2[v];
    memcpy(z1, padded[0], width * sizeof(double));
    memcpy(z2, padded[1], width * sizeof(double));
}

/* Copies samples into a block, less each channel's level. A non-finite one repeats the last. */
INLINE void NAMED(load)(const void *x, int is_double, idx at, idx rows, idx channels, idx width,
                        const double *restrict level, double *restrict held,
                        double *restrict block)
{
    for (idx r = 0; r < rows; r++, at += channels)
#pragma GCC unroll 1
        for (idx c = 0; c < width; c++) {
            const double raw = is_double ? ((const double *)x)[at + c] : ((const float *)x)[at + c];
            const double value = raw - level[c];
            held[c] = block[r * IIR_WIDTH + c] = fabs(value) < 1e15 ? value : held[c];
        }
}

/* Up to IIR_ROWS samples of up to IIR_WIDTH channels, through every section. */
INLINE void NAMED(iir_tile)(const void *x, int is_double, idx at, idx rows, idx channels, idx width,
                            const double *sos, idx sections, const double *level, double *held,
                            double *state, float *restrict out)
{
    double block[IIR_ROWS * IIR_WIDTH] __attribute__((aligned(32)));
    if (width < IIR_WIDTH)
        memset(block, 0, rows * IIR_WIDTH * sizeof(double));
    if (is_double)
        NAMED(load)(x, 1, at, rows, channels, width, level, held, block);
    else
        NAMED(load)(x, 0, at, rows, channels, width, level, held, block);
    const idx size = is_double ? sizeof(double) : sizeof(float);
    const uintptr_t ahead = (uintptr_t)x + (at + rows * channels) * size;
    for (idx s = 0; s < sections; s++, sos += 6, state += 2 * channels)
        NAMED(biquad)(block, rows, sos, state, state + channels, width, ahead + 64 * (s & is_double),
                      channels * size);
    for (idx r = 0; r < rows; r++)
#pragma GCC unroll 1
        for (idx c = 0; c < width; c++)
            out[at + r * channels + c] = (float)block[r * IIR_WIDTH + c];
}

/* A cascade of sections in float64, because a 0.05 Hz pole is out of float32's reach. */
TARGET static void NAMED(iir)(const void *x, int is_double, idx samples, idx channels,
                              const double *sos, idx sections, const double *level, double *held,
                              double *state, float *out)
{
    for (idx first = 0; first < samples; first += IIR_ROWS) {
        const idx rows = samples - first < IIR_ROWS ? samples - first : IIR_ROWS;
        for (idx c = 0; c < channels; c += IIR_WIDTH)
            if (c + IIR_WIDTH <= channels) /* a constant width lets the compiler drop its checks */
                NAMED(iir_tile)(x, is_double, first * channels + c, rows, channels, IIR_WIDTH, sos,
                                sections, level + c, held + c, state + c, out);
            else
                NAMED(iir_tile)(x, is_double, first * channels + c, rows, channels, channels - c,
                                sos, sections, level + c, held + c, state + c, out);
    }
}

INLINE void NAMED(dot)(const float *x, const float *taps, idx length, idx stride, float *out,
                       const int vectors)
{
    vf sum[8];
    for (int v = 0; v < vectors; v++)
        sum[v] = SPLAT(vf, 0.0f);
    for (idx k = 0; k < length; k++, x += stride) {
        const vf tap = SPLAT(vf, taps[k]);
        for (int v = 0; v < vectors; v++)
            sum[v] = MADD_F(tap, ((const vf *)x)[v], sum[v]);
    }
    for (int v = 0; v < vectors; v++)
        ((vf *)out)[v] = sum[v];
}

/* out[i] = sum over k of taps[k] * x[i + k * stride]. With the channel count as the stride this
 * is an FIR filter over the flattened signal, which fills every lane whatever that count is. */
TARGET static void NAMED(convolve)(const float *x, const float *taps, idx length, idx stride,
                                   idx count, float *out)
{
    idx i = 0;
    for (; i + 8 * LANES_F <= count; i += 8 * LANES_F)
        NAMED(dot)(x + i, taps, length, stride, out + i, 8);
    for (; i + 2 * LANES_F <= count; i += 2 * LANES_F)
        NAMED(dot)(x + i, taps, length, stride, out + i, 2);
    for (; i < count && count >= LANES_F; i += LANES_F) {
        const idx at = i + LANES_F <= count ? i : count - LANES_F; /* the last one may overlap */
        NAMED(dot)(x + at, taps, length, stride, out + at, 1);
    }
    for (; i < count; i++) {
        float sum = 0.0f;
        for (idx k = 0; k < length; k++)
            sum = MADD_1(taps[k], x[i + k * stride], sum);
        out[i] = sum;
    }
}

/* One row of output. It is too narrow to hide the multiply-add's latency, so the taps, whose number
 * is a multiple of 8, are summed in eight strands instead. */
INLINE void NAMED(weigh)(const float *x, const float *taps, idx length, idx channels, float *out)
{
    if (channels < LANES_F)
        return NAMED(convolve)(x, taps, length, channels, channels, out);
    for (idx next = 0; next < channels; next += LANES_F) {
        const idx c = next + LANES_F <= channels ? next : channels - LANES_F;
        vf sum[8] = {0};
        for (idx k = 0; k < length; k += 8)
            for (int s = 0; s < 8; s++)
                sum[s] = MADD_F(SPLAT(vf, taps[k + s]), *(const vf *)(x + (k + s) * channels + c),
                                sum[s]);
        *(vf *)(out + c) = sum[0] + sum[1] + (sum[2] + sum[3]) + (sum[4] + sum[5] + (sum[6] + sum[7]));
    }
}

/* Output k lies at input position k * step. Its taps are interpolated between two rows of the
 * table, and start at row floor(k * step) - origin of x. */
TARGET static void NAMED(resample)(const float *x, idx origin, idx channels, const float *table,
                                   idx phases, idx length, double step, idx first, idx count,
                                   float *restrict taps, float *out)
{
    for (idx k = 0; k < count; k++) {
        const double position = (double)(first + k) * step;
        const idx whole = (idx)position;
        const double phase = (position - (double)whole) * (double)phases;
        const idx row = (idx)phase < phases ? (idx)phase : phases - 1;
        const float blend = (float)(phase - (double)row), *below = table + row * length;
        for (idx t = 0; t < length && blend != 0.0f; t++)
            taps[t] = below[t] + blend * (below[t + length] - below[t]);
        NAMED(weigh)(x + (whole - origin) * channels, blend != 0.0f ? taps : below, length,
                     channels, out + k * channels);
    }
}

/* One epoch less its baseline mean, each channel's largest |x[n + lag] - x[n]|, and its peak. */
TARGET static void NAMED(epoch)(const float *x, idx length, idx channels, idx baseline, idx lag,
                                float *out, float *step, float *peak)
{
#ifdef VECTOR_BYTES
    if (channels < LANES_F)
        return epoch_portable(x, length, channels, baseline, lag, out, step, peak);
#endif
#define ROW(signal, n) (*(vf *)((signal) + (n) * channels + c))
    for (idx next = 0; next < channels; next += LANES_F) {
        const idx c = next + LANES_F <= channels ? next : channels - LANES_F;
        const vf zero = SPLAT(vf, 0.0f), level = baseline ? ROW(x, 0) : zero;
        vf mean = zero, jump = zero, reach = zero;
        for (idx n = 0; n < baseline; n++)
            mean += ROW(x, n) - level; /* small numbers, so that float32 can sum them */
        mean /= (float)(baseline ? baseline : 1);
        for (idx n = 0; n < length; n++) {
            const vf value = ROW(x, n) - level - mean;
            const vf change = ROW(x, n) - ROW(x, n < lag ? n : n - lag);
            ROW(out, n) = value;
            reach = MAX_F(reach, MAX_F(value, -value));
            jump = MAX_F(jump, MAX_F(change, -change));
        }
        ROW(step, 0) = jump, ROW(peak, 0) = reach;
    }
#undef ROW
}

/* Welford's update with BATCH epochs at once, which reads and writes the sums only once for them
 * all. `keep` is (BATCH, channels) of 0 or 1, and `gain` is 1 over each channel's new count. */
TARGET static void NAMED(accumulate)(const float *const *epochs, idx length, idx channels,
                                     const double *restrict keep, const double *restrict gain,
                                     double *restrict mean, double *restrict squares)
{
    for (idx at = 0; at < length * channels; at += channels)
        for (idx c = 0; c < channels; c++) {
            double sum = 0.0, sum_of_squares = 0.0;
            for (int e = 0; e < BATCH; e++) {
                const double offset = epochs[e][at + c] - mean[at + c];
                const double delta = keep[e * channels + c] != 0.0 ? offset : 0.0;
                sum += delta, sum_of_squares += delta * delta;
            }
            mean[at + c] += sum * gain[c];
            squares[at + c] += sum_of_squares - sum * sum * gain[c];
        }
}

/* Each channel's least and greatest sample. One that is not finite makes both NaN. */
TARGET static void NAMED(extremes)(const double *restrict x, idx samples, idx channels,
                                   double *restrict low, double *restrict high)
{
    for (idx c = 0; c < channels; c++)
        low[c] = high[c] = x[c];
    for (idx n = 0; n < samples; n++, x += channels)
        for (idx c = 0; c < channels; c++) {
            const double poison = x[c] - x[c];
            low[c] = (x[c] < low[c] ? x[c] : low[c]) + poison;
            high[c] = (x[c] > high[c] ? x[c] : high[c]) + poison;
        }
}

/* One level of the DWT with half-sample symmetric extension, PyWavelets' default. */
TARGET static void NAMED(dwt)(const double *restrict x, idx samples, idx channels,
                              const double *low, const double *high, idx length,
                              double *restrict approx, double *restrict detail)
{
    for (idx o = 0; o < (samples + length - 1) / 2; o++, approx += channels, detail += channels) {
        for (idx c = 0; c < channels; c++)
            approx[c] = detail[c] = 0.0;
        for (idx k = 0; k < length; k++) {
            idx n = 2 * o + 1 - k;
            while (n < 0 || n >= samples)
                n = n < 0 ? -n - 1 : 2 * samples - 1 - n;
            for (idx c = 0; c < channels; c++) {
                approx[c] += low[k] * x[n * channels + c];
                detail[c] += high[k] * x[n * channels + c];
            }
        }
    }
}

/* Rows 0-2 of `sums`: the sums of squares of the signal (less its first sample), and of its first
 * and second differences. Row 3: the plain sum of that signal. */
TARGET static void NAMED(hjorth)(const float *restrict x, idx samples, idx channels,
                                 double *restrict sums)
{
    memset(sums, 0, 4 * channels * sizeof(double));
    for (idx n = 1; n < samples; n++) {
        const float *now = x + n * channels, *last = now - channels;
        const float *before = n > 1 ? last - channels : last;
        const double has_curve = n > 1;
        for (idx c = 0; c < channels; c++) {
            const double value = (double)now[c] - x[c], slope = (double)now[c] - last[c];
            const double curve = has_curve * (slope - ((double)last[c] - before[c]));
            sums[c] += value * value;
            sums[channels + c] += slope * slope;
            sums[2 * channels + c] += curve * curve;
            sums[3 * channels + c] += value;
        }
    }
}

static const path_t NAMED(table) = {
    QUOTE(PATH),       NAMED(iir),      NAMED(convolve), NAMED(resample), NAMED(epoch),
    NAMED(accumulate), NAMED(extremes), NAMED(dwt),      NAMED(hjorth),
};

#undef PATH
#undef TARGET
#undef VECTOR_BYTES
#undef MADD_F
#undef MADD_D
#undef MADD_1
#undef MAX_F
