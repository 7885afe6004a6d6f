/* Recursive filters, FIR filters and the resampler. Included by loops.h. */
#define IIR_ROWS 64

/* `vectors` vectors of channels, from input to output in one pass: less their level, a non-finite
 * sample replaced by the last, and through every section in transposed direct form II. The first
 * `shared` channels belong to another tile, which has yet to run, so their state is left alone. */
INLINE void NAMED(iir_tile)(const char *x, const int is_double, idx rows, idx channels,
                            const int vectors, idx shared, const double *sos, const idx sections,
                            const double *level, double *held, double *state, float *restrict out)
{
    const idx row_bytes = channels * (is_double ? sizeof(double) : sizeof(float));
    vd zero[2], last[2], z[sections ? sections : 1][2][2], k[sections ? sections : 1][6];
    for (int v = 0; v < vectors; v++) {
        zero[v] = ((const vd *)level)[v], last[v] = ((vd *)held)[v];
        for (idx s = 0; s < 2 * sections; s++)
            z[s / 2][s % 2][v] = ((vd *)(state + s * channels))[v];
    }
    for (idx s = 0; s < sections; s++)
        for (int i = 0; i < 6; i++)
            k[s][i] = SPLAT(vd, i < 3 ? sos[6 * s + i] : -sos[6 * s + i]);
    for (idx r = 0; r < rows; r++, x += row_bytes, out += channels) {
        __builtin_prefetch((const void *)((uintptr_t)x + rows * row_bytes));
        for (int v = 0; v < vectors; v++) {
            const vd raw = is_double ? ((const vd *)x)[v] : (vd)WIDEN((const float *)x + v * LANES_D);
            vd value = last[v] = IF_SMALL(raw - zero[v], last[v]);
            for (idx s = 0; s < sections; s++) {
                const vd y = MADD_D(k[s][0], value, z[s][0][v]);
                z[s][0][v] = MADD_D(k[s][4], y, MADD_D(k[s][1], value, z[s][1][v]));
                z[s][1][v] = MADD_D(k[s][5], y, k[s][2] * value);
                value = y;
            }
            STORE_NARROW(out + v * LANES_D, value);
        }
    }
    for (idx s = -1; s < 2 * sections; s++)
        for (int v = 0; v < vectors; v++) {
            const vd value = s < 0 ? last[v] : z[s / 2][s % 2][v];
            double *to = (s < 0 ? held : state + s * channels) + v * LANES_D;
            memcpy(to + shared, (const double *)&value + shared, sizeof(vd) - shared * sizeof(double));
        }
}

INLINE void NAMED(iir_tiles)(const char *x, const int is_double, idx rows, idx channels,
                             const double *sos, const idx sections, const double *level,
                             double *held, double *state, float *out)
{
#define TILE(c, vectors, shared)                                                                  \
    NAMED(iir_tile)(x + (c) * (is_double ? 8 : 4), is_double, rows, channels, vectors, shared, sos, \
                    sections, level + (c), held + (c), state + (c), out + (c))
    idx c = 0;
    if (channels % LANES_D)
        TILE(channels - LANES_D, 1, LANES_D - channels % LANES_D);
    for (; c + 2 * LANES_D <= channels; c += 2 * LANES_D)
        TILE(c, 2, 0);
    if (c + LANES_D <= channels)
        TILE(c, 1, 0);
#undef TILE
}

/* A cascade of sections in float64, because a 0.05 Hz pole is out of float32's reach. The usual
 * numbers of sections are compiled apart, which keeps their state in registers. */
TARGET static void NAMED(iir)(const void *x, int is_double, idx samples, idx channels,
                              const double *sos, idx sections, const double *level, double *held,
                              double *state, float *out)
{
#ifdef NARROWER
    if (channels < LANES_D)
        return JOIN(iir, NARROWER)(x, is_double, samples, channels, sos, sections, level, held, state, out);
#endif
#define TILES(is_double, sections)                                                               \
    NAMED(iir_tiles)((const char *)x + at * (is_double ? 8 : 4), is_double, rows, channels, sos, \
                     sections, level, held, state, out + at)
    for (idx first = 0; first < samples; first += IIR_ROWS) {
        const idx rows = samples - first < IIR_ROWS ? samples - first : IIR_ROWS;
        const idx at = first * channels;
        if (sections == 2)
            is_double ? TILES(1, 2) : TILES(0, 2);
        else if (sections == 3)
            is_double ? TILES(1, 3) : TILES(0, 3);
        else
            TILES(is_double, sections);
    }
#undef TILES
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
#ifdef NARROWER
    if (channels < LANES_F)
        return JOIN(weigh, NARROWER)(x, taps, length, channels, out);
#endif
    EACH_VECTOR(c, channels, LANES_F) {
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
