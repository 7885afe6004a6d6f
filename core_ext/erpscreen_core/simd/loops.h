/* The arithmetic, included once per path by paths.h.
 *
 * Signals are (samples, channels) and C-contiguous, so a vector holds neighbouring channels.
 * Nothing here allocates or keeps state. The hot loops use explicit vectors; the compiler
 * vectorises the others over channels.
 */
#define vf NAMED(vf)
#define vd NAMED(vd)
#ifdef VECTOR_BYTES
typedef float vf __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
typedef double vd __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));
#define IF_SET(flag, a) ((vd)(((flag) != 0.0) & (__typeof__((flag) != 0.0))(a)))
#else
typedef float vf;
typedef double vd;
#define IF_SET(flag, a) ((flag) != 0.0 ? (a) : 0.0)
#endif
/* What a multiply-add returns. A running sum of any other type is copied at every turn on NEON. */
#define sum_f __typeof__(MADD_F((vf){0}, (vf){0}, (vf){0}))
#define sum_d __typeof__(MADD_D((vd){0}, (vd){0}, (vd){0}))
#define LANES_F ((idx)(sizeof(vf) / sizeof(float)))
#define LANES_D ((idx)(sizeof(vd) / sizeof(double)))
#define SPLAT(type, value) ((value) - (type){0})
#define INLINE TARGET static inline __attribute__((always_inline))

/* Steps `c` through the channels a vector at a time. The last vector may overlap the one before. */
#define EACH_VECTOR(c, channels, lanes) \
    for (idx next = 0, c = 0; next < (channels); next += (lanes), c = next + (lanes) <= (channels) ? next : (channels) - (lanes))

#include "filters.h"
#include "erp.h"
#include "rest.h"
#include "spectra.h"
#include "cross.h"

static const path_t NAMED(table) = {
    QUOTE(PATH),       NAMED(iir),      NAMED(convolve), NAMED(resample), NAMED(epoch),
    NAMED(accumulate), NAMED(dwt),      NAMED(hjorth),   NAMED(survey),   NAMED(across),
    NAMED(spectrum),   NAMED(power),    NAMED(centre),   NAMED(eigenvalues),
};

#undef PATH
#undef TARGET
#undef VECTOR_BYTES
#undef MADD_F
#undef MADD_D
#undef MADD_1
#undef MAX_F
#undef MIN_F
#undef MAX_D
#undef MIN_D
#undef ZIP_LOW
#undef ZIP_HIGH
#undef NARROWER
#undef WIDEN
#undef STORE_NARROW
#undef IF_SMALL
#undef IF_SET
