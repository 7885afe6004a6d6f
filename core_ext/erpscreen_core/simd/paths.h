/* Compiles loops.h once per instruction set, and lists the copies that this CPU can run.
 *
 * A path defines its vector width in bytes and its multiply-adds. The vector and scalar
 * multiply-adds of one path round alike, which keeps results independent of chunking.
 */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define BATCH 4

typedef ptrdiff_t idx;

typedef struct {
    const char *name;
    void (*iir)(const void *, int, idx, idx, const double *, idx, const double *, double *,
                double *, float *);
    void (*convolve)(const float *, const float *, idx, idx, idx, float *);
    void (*resample)(const float *, idx, idx, const float *, idx, idx, double, idx, idx, float *,
                     float *);
    void (*epoch)(const float *, idx, idx, idx, idx, float *, float *, float *);
    void (*accumulate)(const float *const *, idx, idx, const double *, const double *, double *,
                       double *);
    void (*extremes)(const double *, idx, idx, double *, double *);
    void (*dwt)(const double *, idx, idx, const double *, const double *, idx, double *, double *);
    void (*hjorth)(const float *, idx, idx, double *);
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
#include "loops.h"

#define PATH avx2
#define TARGET __attribute__((target("avx2,fma")))
#define VECTOR_BYTES 32
#define MADD_F _mm256_fmadd_ps
#define MADD_D _mm256_fmadd_pd
#define MADD_1 __builtin_fmaf
#define MAX_F _mm256_max_ps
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
#include "loops.h"
#endif

#define MAX_PATHS 3

/* Fills `paths`, fastest first, and returns how many there are. */
static int usable_paths(const path_t **paths)
{
    int count = 0;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        paths[count++] = &table_avx2;
    paths[count++] = &table_sse2;
#elif defined(__aarch64__)
    paths[count++] = &table_neon;
#endif
    paths[count++] = &table_portable;
    return count;
}
