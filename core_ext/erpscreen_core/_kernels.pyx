"""Dispatch to the loops in simd/. The Python layer checks shapes and designs filters."""

from libc.stddef cimport ptrdiff_t as idx
from libc.string cimport memchr

cdef extern from "simd/paths.h" nogil:
    enum: MAX_PATHS, BATCH, TOGETHER, ACROSS_ROWS, MOST_LANES
    const double HUGE_UV
    ctypedef struct path_t:
        const char *name
        void (*iir)(const void *, int, idx, idx, const double *, idx, const double *, double *,
                    double *, float *) noexcept nogil
        void (*convolve)(const float *, const float *, idx, idx, idx, float *) noexcept nogil
        void (*resample)(const float *, idx, idx, const float *, idx, idx, double, idx, idx,
                         float *, idx, float *) noexcept nogil
        void (*epoch)(const float *, idx, idx, idx, idx, idx, float *, float *,
                      float *) noexcept nogil
        void (*accumulate)(const float **, idx, idx, const double *, const double *, double *,
                           double *) noexcept nogil
        void (*dwt)(const double *, idx, idx, const double *, const double *, idx, double *,
                    double *) noexcept nogil
        void (*hjorth)(const float *, idx, idx, double *) noexcept nogil
        void (*survey)(const double *, idx, idx, const double *, double *) noexcept nogil
        void (*across)(const float *, idx, idx, const idx *, idx, const idx *, idx, float *, float *,
                       float *, float *) noexcept nogil
        void (*spectrum)(const float *, idx, const float *, const float *, idx, idx, const idx *,
                         const float *, idx, float *, float *) noexcept nogil
        void (*power)(const float *, const float *, idx, idx, float *) noexcept nogil
        void (*centre)(const float *, idx, idx, const float *, float *) noexcept nogil
        void (*eigenvalues)(const double *, idx, idx, const idx *, idx, double *,
                            double *) noexcept nogil
    int usable_paths(const path_t **paths)

cdef const path_t *paths[MAX_PATHS]
cdef int path_count = usable_paths(paths)
cdef const path_t *path = paths[0]


def available_paths():
    """Name the instruction sets that this CPU can run, fastest first."""
    return tuple([paths[i].name.decode() for i in range(path_count)])


def active_path():
    """Name the instruction set in use."""
    return path.name.decode()


def select_path(name):
    """Use another instruction set from now on, in every thread."""
    global path
    names = available_paths()
    if name not in names:
        raise ValueError(f"The path must be one of {', '.join(names)}, not {name!r}.")
    path = paths[<int>names.index(name)]


include "_streams.pxi"
include "_rest.pxi"


def accumulate(const float[:, :, ::1] x, const unsigned char[:, ::1] keep, long long[::1] count,
               double[:, ::1] mean, double[:, ::1] squares):
    cdef double[:, ::1] scratch = np.empty((BATCH + 1, x.shape[2]))
    cdef idx e = 0, c, taken
    cdef const float *batch[BATCH]
    with nogil:
        while e < x.shape[0]:
            scratch[:] = 0
            taken = 0
            while taken < BATCH and e < x.shape[0]:
                if memchr(&keep[e, 0], 1, x.shape[2]):
                    for c in range(x.shape[2]):
                        count[c] += keep[e, c]
                        scratch[taken, c] = keep[e, c]
                    batch[taken] = &x[e, 0, 0]
                    taken += 1
                e += 1
            for c in range(taken, BATCH):
                batch[c] = &x[0, 0, 0]  # any epoch will do, as nothing of it is kept
            for c in range(x.shape[2]):
                scratch[BATCH, c] = 1.0 / max(count[c], 1)
            path.accumulate(batch, x.shape[1], x.shape[2], &scratch[0, 0], &scratch[BATCH, 0],
                            &mean[0, 0], &squares[0, 0])


def dwt(const double[:, ::1] x, const double[::1] low, const double[::1] high,
        double[:, ::1] approx, double[:, ::1] detail):
    with nogil:
        path.dwt(&x[0, 0], x.shape[0], x.shape[1], &low[0], &high[0], low.shape[0],
                 &approx[0, 0], &detail[0, 0])


def hjorth_sums(const float[:, :, ::1] x, double[:, :, ::1] sums):
    cdef idx e
    with nogil:
        for e in range(x.shape[0]):
            path.hjorth(&x[e, 0, 0], x.shape[1], x.shape[2], &sums[e, 0, 0])
