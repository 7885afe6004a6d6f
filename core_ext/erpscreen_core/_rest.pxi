# Rest: each function walks the cells or the windows, and leaves one of them to a loop in simd/.

from libc.math cimport NAN, sqrtf


def survey(const double[:, :, ::1] x, const double[:, ::1] probes, double[:, :, ::1] out):
    cdef idx cell
    with nogil:
        for cell in range(x.shape[0]):
            path.survey(&x[cell, 0, 0], x.shape[1], x.shape[2], &probes[0, 0], &out[cell, 0, 0])


def grade(const double[:, :, ::1] x, const double[:, ::1] probes, const double[:, ::1] rails,
          idx least_clipped, const unsigned char[::1] marks, unsigned char[:, ::1] codes,
          float[:, :, ::1] levels):
    """`marks` is what to write in `codes` for a flat cell, a railed one and a gap."""
    cdef double[:, ::1] seen = np.empty((6, x.shape[2]))
    cdef idx cell, c, n, clipped
    cdef double low, high
    cdef unsigned char code
    with nogil:
        for cell in range(x.shape[0]):
            path.survey(&x[cell, 0, 0], x.shape[1], x.shape[2], &probes[0, 0], &seen[0, 0])
            for c in range(x.shape[2]):
                low, high = seen[0, c], seen[1, c]
                code = marks[0] if low == high else 0
                if not (-HUGE_UV < low and high < HUGE_UV):
                    code = marks[2]
                elif (low <= rails[c, 0] or high >= rails[c, 1]) and not (code and low == 0):
                    clipped = 0
                    for n in range(x.shape[1]):
                        clipped += not rails[c, 0] < x[cell, n, c] < rails[c, 1]
                    code = marks[1] if clipped >= least_clipped else code
                codes[cell, c] = code
                levels[cell, 0, c] = NAN if code else high - low
                levels[cell, 1, c] = NAN if code else sqrtf(
                    max(seen[2, c] ** 2 + seen[4, c] ** 2, seen[3, c] ** 2 + seen[5, c] ** 2) / 2)


def across(const float[:, ::1] x, const Py_ssize_t[::1] columns, const Py_ssize_t[:, ::1] pairs,
           float[:, ::1] out):
    cdef float[:, ::1] work = aligned(x.shape[1], ACROSS_ROWS)
    with nogil:
        path.across(&x[0, 0], x.shape[0], x.shape[1], <const idx *>&columns[0], columns.shape[0],
                    <const idx *>&pairs[0, 0], pairs.shape[0], &work[0, 0], &out[0, 0], &out[1, 0],
                    &out[2, 0])


def spectra(const float[:, ::1] x, const float[::1] common, const Py_ssize_t[::1] starts,
            const float[:, ::1] tapers, const Py_ssize_t[::1] reversed, const float[:, ::1] turns,
            float[:, :, ::1] out):
    cdef float[:, ::1] work = aligned(turns.shape[0], MOST_LANES)
    cdef idx w
    with nogil:
        for w in range(starts.shape[0]):
            path.spectrum(&x[starts[w], 0], x.shape[1], &common[starts[w]],
                          &tapers[w % tapers.shape[0], 0], tapers.shape[1], reversed.shape[0],
                          <const idx *>&reversed[0], &turns[0, 0], out.shape[1], &work[0, 0],
                          &out[w, 0, 0])


def power(const float[:, :, ::1] x, const float[:, ::1] common, const Py_ssize_t[:, ::1] bands,
          double[:, :, ::1] out):
    cdef float[::1] parts = np.empty(x.shape[2], np.float32)
    cdef idx w, band, c, first
    with nogil:
        for w in range(x.shape[0]):
            for band in range(bands.shape[0]):
                first = bands[band, 0]
                path.power(&x[w, first, 0], &common[w % common.shape[0], 2 * first],
                           bands[band, 1] - first, out.shape[2], &parts[0])
                for c in range(out.shape[2]):
                    out[band, w, c] = <double>parts[2 * c] + parts[2 * c + 1]


def centre(const float[:, :, ::1] x, const float[:, ::1] members, float[:, :, ::1] out):
    cdef idx w
    with nogil:
        for w in range(x.shape[0]):
            path.centre(&x[w, 0, 0], out.shape[1], x.shape[2] // 2, &members[w, 0], &out[w, 0, 0])


def eigenvalues(const double[:, :, ::1] x, const Py_ssize_t[::1] ranks, double[:, ::1] out):
    cdef idx n = x.shape[1]
    cdef float[:, ::1] work = aligned((2 * n + 5) * n, MOST_LANES)
    with nogil:
        path.eigenvalues(&x[0, 0, 0], x.shape[0], n, <const idx *>&ranks[0], ranks.shape[0],
                         <double *>&work[0, 0], &out[0, 0])
