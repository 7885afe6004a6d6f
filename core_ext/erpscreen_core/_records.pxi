# EDF's and BDF's records: each channel's samples in turn, as little-endian integers of 2 or 3 bytes.

from libc.math cimport isnan

cdef double ROUNDER = 1.5 * 2.0 ** 52  # adding it and taking it away rounds to even, with no call


def read_records(const uint8_t[:, ::1] records, const Py_ssize_t[::1] offsets, int width,
                 const double[:, ::1] scaling, double[:, :, ::1] out):
    cdef Py_ssize_t record, c, n, samples = out.shape[1], channels = out.shape[2]
    cdef const uint8_t *b
    cdef double gain, zero
    cdef double *to
    with nogil:
        for record in range(out.shape[0]):
            for c in range(channels):
                b, to = &records[record, offsets[c]], &out[record, 0, c]
                gain, zero = scaling[c, 0], scaling[c, 1]
                if width == 2:
                    for n in range(samples):
                        to[n * channels] = <short>(b[2 * n] | b[2 * n + 1] << 8) * gain + zero
                else:
                    for n in range(samples):
                        to[n * channels] = (
                            (b[3 * n] | b[3 * n + 1] << 8) + <signed char>b[3 * n + 2] * 65536
                        ) * gain + zero


def write_records(const double[:, :, ::1] x, double scale, double limit, uint8_t[:, ::1] out):
    cdef Py_ssize_t record, c, n, samples = x.shape[1], channels = x.shape[2]
    cdef const double *source
    cdef uint8_t *b
    cdef double value, rounder = ROUNDER
    cdef uint32_t count
    with nogil:
        for record in range(x.shape[0]):
            for c in range(channels):
                source, b = &x[record, 0, c], &out[record, 3 * c * samples]
                for n in range(samples):
                    value = source[n * channels] * scale
                    value = 0 if isnan(value) else min(max(value, -limit), limit)
                    count = <uint32_t><int32_t>(value + rounder - rounder)
                    b[3 * n], b[3 * n + 1], b[3 * n + 2] = count, count >> 8, count >> 16
