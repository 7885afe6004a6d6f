/* Epochs, their average and its transforms. Included by loops.h. */

/* One epoch less its baseline mean, each channel's peak, and its largest |x[n + lag] - x[n]|
 * after a running mean of `span` samples. */
TARGET static void NAMED(epoch)(const float *x, idx length, idx channels, idx baseline, idx lag,
                                idx span, float *out, float *step, float *peak)
{
#ifdef NARROWER
    if (channels < LANES_F)
        return JOIN(epoch, NARROWER)(x, length, channels, baseline, lag, span, out, step, peak);
#endif
#define ROW(signal, n) (*(vf *)((signal) + (n) * channels + c))
    EACH_VECTOR(c, channels, LANES_F) {
        const vf zero = SPLAT(vf, 0.0f), level = baseline ? ROW(x, 0) : zero;
        vf mean = zero, jump = zero, reach = zero;
        for (idx n = 0; n < baseline; n++)
            mean += ROW(x, n) - level; /* small numbers, so that float32 can sum them */
        mean /= (float)(baseline ? baseline : 1);
        for (idx n = 0; n < length; n++) {
            const vf now = ROW(x, n), value = now - level - mean, change = now - ROW(x, n < lag ? n : n - lag);
            ROW(out, n) = value;
            reach = MAX_F(reach, MAX_F(value, -value));
            jump = MAX_F(jump, MAX_F(change, -change));
        }
        if (span > 1) {
            vf sum = jump = zero;
            for (idx n = lag; n < length; n++) {
                sum += ROW(x, n) - ROW(x, n - lag);
                if (n + 1 >= lag + span) {
                    jump = MAX_F(jump, MAX_F(sum, -sum));
                    sum -= ROW(x, n + 1 - span) - ROW(x, n + 1 - span - lag);
                }
            }
            jump /= (float)span;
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
#ifdef NARROWER
    if (channels % LANES_D) /* an update in place must not overlap the one before */
        return JOIN(accumulate, NARROWER)(epochs, length, channels, keep, gain, mean, squares);
#endif
    const float *from[BATCH];
    memcpy(from, epochs, sizeof(from));
    for (idx c = 0; c < channels; c += LANES_D) {
        const vd zero = SPLAT(vd, 0.0), share = *(const vd *)(gain + c);
        vd kept[BATCH];
        for (int e = 0; e < BATCH; e++)
            kept[e] = *(const vd *)(keep + e * channels + c);
        for (idx at = c; at < length * channels; at += channels) {
            const vd so_far = *(vd *)(mean + at);
            vd sum = zero, sum_of_squares = zero;
            for (int e = 0; e < BATCH; e++) {
                const vd delta = IF_SET(kept[e], (vd)WIDEN(from[e] + at) - so_far);
                sum += delta, sum_of_squares = MADD_D(delta, delta, sum_of_squares);
            }
            *(vd *)(mean + at) = so_far + sum * share;
            *(vd *)(squares + at) += sum_of_squares - sum * sum * share;
        }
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
