/* What electrodes share: spectra against their mean, and eigenvalues. Included by loops.h. */

/* In each row of (rows, channels) complex values, take the members' mean from each member, and write
 * zero for the others. `members` is 1 or 0 for each real and each imaginary part. */
TARGET static void NAMED(centre)(const float *x, idx rows, idx channels, const float *members,
                                 float *restrict out)
{
#ifdef NARROWER
    if (channels < LANES_F)
        return JOIN(centre, NARROWER)(x, rows, channels, members, out);
#endif
    typedef float pair __attribute__((vector_size(8), aligned(4), may_alias));
    float count = 0.0f;
    for (idx c = 0; c < channels; c++)
        count += members[2 * c];
    const float share = count ? 1.0f / count : 0.0f;
    for (idx first = 0; first < rows; first += 4) { /* four sums at once hide each other's latency */
        const idx last = (rows - first < 4 ? rows - first : 4) - 1;
        pair sum[4] = {0};
        for (idx c = 0; c < channels; c++)
            for (int r = 0; r < 4; r++)
                sum[r] += ((const pair *)x)[(first + (r < last ? r : last)) * channels + c] * ((const pair *)members)[c];
        for (int r = 0; r <= last; r++) {
            const vf re = SPLAT(vf, sum[r][0] * share), im = SPLAT(vf, sum[r][1] * share);
            EACH_VECTOR(c, channels, LANES_F) {
                const idx at = 2 * ((first + r) * channels + c);
                const vf *from = (const vf *)(x + at), *kept = (const vf *)(members + 2 * c);
                ((vf *)(out + at))[0] = (from[0] - ZIP_LOW(re, im)) * kept[0];
                ((vf *)(out + at))[1] = (from[1] - ZIP_HIGH(re, im)) * kept[1];
            }
        }
    }
}

/* Below, a vector holds the same element of several matrices. It has two lanes on the portable path too. */
#define MATRICES (LANES_D > 1 ? LANES_D : 2)
#define each NAMED(each)
typedef double each __attribute__((vector_size(MATRICES * sizeof(double)), aligned(8), may_alias));

INLINE each NAMED(root)(each value)
{
    for (int m = 0; m < MATRICES; m++)
        value[m] = sqrt(value[m]);
    return value;
}

/* Householder's reflections make Hermitian `a` tridiagonal. Its diagonal stays where it is, and the
 * squared size of each element below that goes to `off`. */
INLINE void NAMED(tridiagonal)(idx n, each a[n][n][2], each u[n][2], each p[n][2], each *off)
{
    for (idx k = 0, top = 1; top < n; k++, top++) {
        each squares = {0}, along = {0};
        a[top][k][0] += 1e-100; /* so that a column of zeros has a direction */
        for (idx i = top; i < n; i++)
            squares += a[i][k][0] * a[i][k][0] + a[i][k][1] * a[i][k][1];
        const each first = NAMED(root)(a[top][k][0] * a[top][k][0] + a[top][k][1] * a[top][k][1]);
        const each size = NAMED(root)(off[k] = squares), scale = 1.0 / NAMED(root)(squares + first * size);
        for (idx i = top; i < n; i++)
            for (int part = 0; part < 2; part++)
                u[i][part] = a[i][k][part] * scale;
        u[top][0] *= 1.0 + size / first, u[top][1] *= 1.0 + size / first;
        for (idx i = top; i < n; i++) {
            each re = {0}, im = {0};
            for (idx j = top; j < n; j++) {
                re += a[i][j][0] * u[j][0] - a[i][j][1] * u[j][1];
                im += a[i][j][0] * u[j][1] + a[i][j][1] * u[j][0];
            }
            p[i][0] = re, p[i][1] = im, along += 0.5 * (u[i][0] * re + u[i][1] * im);
        }
        for (idx i = top; i < n; i++) {
            p[i][0] -= along * u[i][0], p[i][1] -= along * u[i][1];
            for (idx j = top; j <= i; j++) {
                const each re = a[i][j][0] - (p[i][0] * u[j][0] + p[i][1] * u[j][1]) - (u[i][0] * p[j][0] + u[i][1] * p[j][1]);
                const each im = a[i][j][1] - (p[i][1] * u[j][0] - p[i][0] * u[j][1]) - (u[i][1] * p[j][0] - u[i][0] * p[j][1]);
                a[i][j][0] = a[j][i][0] = re, a[j][i][1] = -im, a[i][j][1] = im;
            }
        }
    }
}

/* By bisection: as many pivots of the matrix less x are negative as it has eigenvalues below x. */
INLINE each NAMED(ranked)(idx n, each a[n][n][2], const each *off, idx rank)
{
    each reach = a[0][0][0] * a[0][0][0], x = {0};
    for (idx i = 1; i < n; i++)
        reach += a[i][i][0] * a[i][i][0] + 2.0 * off[i - 1];
    reach = NAMED(root)(reach);
    for (int bit = 0; bit < 52; bit++) {
        each pivot = a[0][0][0] - x;
        __typeof__(x < x) below = -(pivot < 0.0);
        for (idx i = 1; i < n; i++)
            pivot = a[i][i][0] - x - off[i - 1] / pivot, below -= pivot < 0.0;
        reach *= 0.5;
        x += reach + 2.0 * reach * __builtin_convertvector(below > rank, each);
    }
    return x;
}

/* The eigenvalues of these `ranks`, from 0 for the least, of (count, n, n) Hermitian matrices, as
 * (count, rank_count). `work` has room for (2 n + 5) n vectors. */
TARGET static void NAMED(eigenvalues)(const double *matrices, idx count, idx n, const idx *ranks,
                                      idx rank_count, double *work, double *out)
{
    each *const a = (each *)work, *const u = a + 2 * n * n, *const p = u + 2 * n, *const off = p + 2 * n;
    for (idx first = 0; first < count; first += MATRICES) {
        for (int m = 0; m < MATRICES; m++)
            for (idx i = 0; i < 2 * n * n; i++)
                work[i * MATRICES + m] = matrices[(first + m < count ? first + m : first) * 2 * n * n + i];
        NAMED(tridiagonal)(n, (void *)a, (void *)u, (void *)p, off);
        for (idx r = 0; r < rank_count; r++) {
            const each found = NAMED(ranked)(n, (void *)a, off, ranks[r]);
            for (int m = 0; m < MATRICES && first + m < count; m++)
                out[(first + m) * rank_count + r] = found[m];
        }
    }
}
#undef each
#undef MATRICES
