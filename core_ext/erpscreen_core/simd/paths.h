/* Compiles loops.h once per instruction set, and lists the copies that this CPU can run.
 *
 * A path defines its vector width in bytes and its multiply-adds. The vector and scalar
 * multiply-adds of one path round alike, which keeps results independent of chunking. Signals with
 * fewer channels than a vector holds go to the NARROWER path.
 */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define BATCH 4
#define TOGETHER 6 /* the sums of so many rows, two vectors wide, fit in 16 registers */
#define ACROSS_ROWS 32
#define MOST_LANES 16
#define HUGE_UV 1e15 /* from here up, a sample counts as not finite */

typedef ptrdiff_t idx;

typedef struct {
    const char *name;
    void (*iir)(const void *, int, idx, idx, const double *, idx, const double *, double *,
                double *, float *);
    void (*convolve)(const float *, const float *, idx, idx, idx, float *);
    void (*resample)(const float *, idx, idx, const float *, idx, idx, double, idx, idx, float *,
                     idx, float *);
    void (*epoch)(const float *, idx, idx, idx, idx, idx, float *, float *, float *);
    void (*accumulate)(const float *const *, idx, idx, const double *, const double *, double *,
                       double *);
    void (*dwt)(const double *, idx, idx, const double *, const double *, idx, double *, double *);
    void (*hjorth)(const float *, idx, idx, double *);
    void (*survey)(const double *, idx, idx, const double *, double *);
    void (*across)(const float *, idx, idx, const idx *, idx, const idx *, idx, float *, float *,
                   float *, float *);
    void (*spectrum)(const float *, idx, const float *, const float *, idx, idx, const idx *,
                     const float *, idx, float *, float *);
    void (*power)(const float *, const float *, idx, idx, float *);
    void (*centre)(const float *, idx, idx, const float *, float *);
    void (*eigenvalues)(const double *, idx, idx, const idx *, idx, double *, double *);
} path_t;

#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)
#define QUOTE_(a) #a
#define QUOTE(a) QUOTE_(a)
#define NAMED(name) JOIN(name, PATH)
#define UNFUSED(a, b, c) ((a) * (b) + (c))

#define PATH portable
#define TARGET
#define MADD_F UNFUSED
#define MADD_D UNFUSED
#define MADD_1 UNFUSED
#define MAX_F(a, b) ((a) > (b) ? (a) : (b))
#define MIN_F(a, b) ((a) < (b) ? (a) : (b))
#define MAX_D MAX_F
#define MIN_D MIN_F
#define ZIP_LOW(a, b) (a)
#define ZIP_HIGH(a, b) (b)
#define WIDEN(at) ((double)*(at))
#define STORE_NARROW(at, a) (*(at) = (float)(a))
#define IF_SMALL(a, otherwise) (fabs(a) < HUGE_UV ? (a) : (otherwise))
#include "loops.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define PATH sse2
#define TARGET
#define VECTOR_BYTES 16
#define MADD_F UNFUSED
#define MADD_D UNFUSED
#define MADD_1 UNFUSED
#define MAX_F _mm_max_ps
#define MIN_F _mm_min_ps
#define MAX_D _mm_max_pd
#define MIN_D _mm_min_pd
#define ZIP_LOW _mm_unpacklo_ps
#define ZIP_HIGH _mm_unpackhi_ps
#define NARROWER portable
#define WIDEN(at) _mm_cvtps_pd(_mm_castsi128_ps(_mm_loadl_epi64((const __m128i *)(at))))
#define STORE_NARROW(at, a) _mm_storel_epi64((__m128i *)(at), _mm_castps_si128(_mm_cvtpd_ps(a)))
#define IF_SMALL(a, otherwise) select_sse2(_mm_cmplt_pd(_mm_max_pd(a, -(a)), _mm_set1_pd(HUGE_UV)), a, otherwise)
static inline __m128d select_sse2(__m128d mask, __m128d a, __m128d b)
{
    return _mm_or_pd(_mm_and_pd(mask, a), _mm_andnot_pd(mask, b));
}
#include "loops.h"

#define PATH avx2
#define TARGET __attribute__((target("avx2,fma")))
#define VECTOR_BYTES 32
#define MADD_F _mm256_fmadd_ps
#define MADD_D _mm256_fmadd_pd
#define MADD_1 __builtin_fmaf
#define MAX_F _mm256_max_ps
#define MIN_F _mm256_min_ps
#define MAX_D _mm256_max_pd
#define MIN_D _mm256_min_pd
#define ZIP_LOW(a, b) _mm256_permute2f128_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b), 0x20)
#define ZIP_HIGH(a, b) _mm256_permute2f128_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b), 0x31)
#define NARROWER sse2
#define WIDEN(at) _mm256_cvtps_pd(_mm_loadu_ps(at))
#define STORE_NARROW(at, a) _mm_storeu_ps(at, _mm256_cvtpd_ps(a))
#define IF_SMALL(a, otherwise)     \
    _mm256_blendv_pd(otherwise, a, \
                     _mm256_cmp_pd(_mm256_andnot_pd(_mm256_set1_pd(-0.0), a), _mm256_set1_pd(HUGE_UV), _CMP_LT_OQ))
#include "loops.h"

#define PATH avx512
#define TARGET __attribute__((target("avx512f,avx512vl,avx512dq,avx2,fma,prefer-vector-width=512")))
#define VECTOR_BYTES 64
#define MADD_F _mm512_fmadd_ps
#define MADD_D _mm512_fmadd_pd
#define MADD_1 __builtin_fmaf
#define MAX_F _mm512_max_ps
#define MIN_F _mm512_min_ps
#define MAX_D _mm512_max_pd
#define MIN_D _mm512_min_pd
#define ZIP_FROM(n, a, b) \
    _mm512_permutex2var_ps(a, (__m512i)((__v16si){0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23} + n), b)
#define ZIP_LOW(a, b) ZIP_FROM(0, a, b)
#define ZIP_HIGH(a, b) ZIP_FROM(8, a, b)
#define NARROWER avx2
#define WIDEN(at) _mm512_cvtps_pd(_mm256_loadu_ps(at))
#define STORE_NARROW(at, a) _mm256_storeu_ps(at, _mm512_cvtpd_ps(a))
#define IF_SMALL(a, otherwise) \
    _mm512_mask_blend_pd(_mm512_cmp_pd_mask(_mm512_abs_pd(a), _mm512_set1_pd(HUGE_UV), _CMP_LT_OQ), otherwise, a)
#include "loops.h"

#elif defined(__aarch64__)
#include <arm_neon.h>

#define PATH neon
#define TARGET
#define VECTOR_BYTES 16
#define MADD_F(a, b, c) vfmaq_f32(c, a, b)
#define MADD_D(a, b, c) vfmaq_f64(c, a, b)
#define MADD_1 __builtin_fmaf
#define MAX_F vmaxq_f32
#define MIN_F vminq_f32
#define MAX_D vmaxq_f64
#define MIN_D vminq_f64
#define ZIP_LOW vzip1q_f32
#define ZIP_HIGH vzip2q_f32
#define NARROWER portable
#define WIDEN(at) vcvt_f64_f32(vld1_f32(at))
#define STORE_NARROW(at, a) vst1_f32(at, vcvt_f32_f64(a))
#define IF_SMALL(a, otherwise) vbslq_f64(vcaltq_f64(a, vdupq_n_f64(HUGE_UV)), a, otherwise)
#include "loops.h"
#endif

#define MAX_PATHS 4

/* Fills `paths`, fastest first, and returns how many there are. */
static int usable_paths(const path_t **paths)
{
    int count = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
        paths[count++] = &table_avx512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        paths[count++] = &table_avx2;
    paths[count++] = &table_sse2;
#elif defined(__aarch64__)
    paths[count++] = &table_neon;
#endif
    paths[count++] = &table_portable;
    return count;
}
