/* Recursive filters, FIR filters and the resampler. Included by loops.h. */
#define IIR_ROWS 128

/* `vectors` vectors of channels, from input to output in one pass: less their level, a non-finite
 * sample replaced by the last, and through every section in transposed direct form II. The first
 * `shared` channels belong to another tile, which has yet to run, so their state is left alone. */
INLINE void NAMED(iir_tile)(const char *x, const int is_double, idx rows, idx channels,
                            const int vectors, idx shared, const double *sos, const idx sections,
                            const double *level, double *held, double *state, float *restrict out)
{
    const idx row_bytes = channels * (is_double ? sizeof(double) : sizeof(float));
    /* Only an array of a fixed size is kept in registers. */
    struct { sum_d z[2][2], k[6]; } few[3], many[sections > 3 ? sections : 1];
    __typeof__(*few) *const stage = sections > 3 ? many : few;
    sum_d zero[2], last[2];
    for (int v = 0; v < vectors; v++) {
        zero[v] = ((const vd *)level)[v], last[v] = ((vd *)held)[v];
        for (idx s = 0; s < 2 * sections; s++)
            stage[s / 2].z[s % 2][v] = ((vd *)(state + s * channels))[v];
    }
    for (idx s = 0; s < sections; s++)
        for (int i = 0; i < 6; i++)
            stage[s].k[i] = SPLAT(vd, i < 3 ? sos[6 * s + i] : -sos[6 * s + i]);
#define TAKE(v) \
    (last[v] = IF_SMALL((is_double ? ((const vd *)x)[v] : (vd)WIDEN((const float *)x + v * LANES_D)) - zero[v], last[v]))
    for (int v = 0; v < vectors; v++)
        TAKE(v);
    for (idx r = 0; r < rows; r++, out += channels) {
        /* Each row is taken a turn early, so that the recursion never waits for it. Taking the
         * last one twice changes nothing. */
        x += r + 1 < rows ? row_bytes : 0;
        __builtin_prefetch((const void *)((uintptr_t)x + rows * row_bytes));
        for (int v = 0; v < vectors; v++) {
            sum_d value = last[v];
            TAKE(v);
            for (idx s = 0; s < sections; s++) {
                sum_d(*const z)[2] = stage[s].z, *const k = stage[s].k;
                const sum_d y = MADD_D(k[0], value, z[0][v]);
                z[0][v] = MADD_D(k[4], y, MADD_D(k[1], value, z[1][v]));
                z[1][v] = MADD_D(k[5], y, k[2] * value);
                value = y;
            }
            STORE_NARROW(out + v * LANES_D, value);
        }
    }
#undef TAKE
    for (idx s = -1; s < 2 * sections; s++)
        for (int v = 0; v < vectors; v++) {
            const sum_d value = s < 0 ? last[v] : stage[s / 2].z[s % 2][v];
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
    sum_f sum[8];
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

/* TOGETHER rows of output from one reading of the `span` rows of input that they need between them,
 * for one or two vectors of channels. The first `count` are stored. */
INLINE void NAMED(weigh)(const float *x, const float *const *taps, idx span, idx channels,
                         const int vectors, idx second, idx count, float *out)
{
    sum_f sum[TOGETHER][2] = {0};
    for (idx n = 0; n < span; n++, x += channels) {
        const vf value[2] = {*(const vf *)x, *(const vf *)(x + second)};
        for (int g = 0; g < TOGETHER; g++)
            for (int v = 0; v < vectors; v++)
                sum[g][v] = MADD_F(SPLAT(vf, taps[g][n]), value[v], sum[g][v]);
    }
    for (int g = 0; g < TOGETHER; g++)
        for (int v = 0; v < vectors && g < count; v++)
            *(vf *)(out + g * channels + v * second) = sum[g][v];
}

/* Output k lies at input position k * step. Its taps are interpolated between two rows of the
 * table, and start at row floor(k * step) - origin of x. `work` is TOGETHER rows of `length` with
 * `margin` zeros to either side. Adding a zero changes no sum, so neither does the grouping. */
TARGET static void NAMED(resample)(const float *x, idx origin, idx channels, const float *table,
                                   idx phases, idx length, double step, idx first, idx count,
                                   float *work, idx margin, float *out)
{
#ifdef NARROWER
    if (channels < LANES_F)
        return JOIN(resample, NARROWER)(x, origin, channels, table, phases, length, step, first,
                                        count, work, margin, out);
#endif
    double last_phase[TOGETHER];
    for (idx k = 0; k < count; k += TOGETHER, out += TOGETHER * channels) {
        const idx start = (idx)((double)(first + k) * step);
        const float *taps[TOGETHER], *const rows = x + (start - origin) * channels;
        idx whole = start;
        for (int g = 0; g < TOGETHER; g++) {
            const double position = (double)(first + (k + g < count ? k + g : count - 1)) * step;
            whole = (idx)position;
            const double phase = (position - (double)whole) * (double)phases;
            const idx row = (idx)phase < phases ? (idx)phase : phases - 1;
            const float blend = (float)(phase - (double)row), *below = table + row * length;
            float *restrict to = work + g * (length + 2 * margin) + margin;
            if (!k || phase != last_phase[g])
                for (idx t = 0; t < length; t++)
                    to[t] = below[t] + blend * (below[t + length] - below[t]);
            last_phase[g] = phase, taps[g] = to - (whole - start);
        }
        const idx span = length + whole - start, last = channels - LANES_F;
        idx c = 0;
        for (; c < last; c += 2 * LANES_F)
            NAMED(weigh)(rows + c, taps, span, channels, 2, last - c < LANES_F ? last - c : LANES_F,
                         count - k, out + c);
        if (c < channels)
            NAMED(weigh)(rows + last, taps, span, channels, 1, 0, count - k, out + last);
    }
}
