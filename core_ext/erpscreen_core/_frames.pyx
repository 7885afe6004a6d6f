"""Find and unpack amplifiers' frames in a byte stream. Each decoder returns (frames, bytes used)."""

from libc.stdint cimport int32_t, uint8_t, uint32_t

cdef enum:
    CYTON = 33
    CERELOG = 37
    LONGEST_STEP = 32  # of the counter, for two frames to vouch for each other

include "_records.pxi"


cdef inline void unpack(const uint8_t *source, int32_t *counts) noexcept nogil:
    """Eight signed 24-bit values. Reads one byte past them, which every frame has."""
    cdef int c
    for c in range(8):
        counts[c] = <int32_t>big_endian(source + 3 * c) >> 8


cdef inline uint32_t big_endian(const uint8_t *b) noexcept nogil:
    return <uint32_t>b[0] << 24 | <uint32_t>b[1] << 16 | <uint32_t>b[2] << 8 | b[3]


cdef inline bint framed(const uint8_t *b) noexcept nogil:
    return b[0] == 0xA0 and 0xC0 <= b[CYTON - 1] <= 0xC6


cdef inline bint follows(uint8_t before, uint8_t after) noexcept nogil:
    return 1 <= <uint8_t>(after - before) <= LONGEST_STEP


cdef inline bint chained(const uint8_t *b, Py_ssize_t left) noexcept nogil:
    """Whether a frame starts here, and the next one vouches for it."""
    return left >= 2 * CYTON and framed(b) and framed(b + CYTON) and follows(b[1], b[CYTON + 1])


cdef bint torn(const uint8_t *b, Py_ssize_t left) noexcept nogil:
    """Whether a better frame starts inside this one."""
    cdef int inside
    for inside in range(1, CYTON):
        if chained(b + inside, left - inside):
            return True
    return False


def cyton(const uint8_t[::1] data, int last_counter, bint final, uint8_t[:, ::1] extras,
          uint32_t[::1] stamps, int32_t[:, ::1] counts):
    """Frames have no checksum, and the start and stop bytes also occur in data. So a frame counts
    only if the next vouches for it, or if it follows the last and nothing better overlaps it."""
    cdef Py_ssize_t at = 0, found = 0, left
    cdef const uint8_t *b
    with nogil:
        while data.shape[0] - at >= CYTON:
            b, left = &data[at], data.shape[0] - at
            if not chained(b, left):
                if framed(b) and left < 3 * CYTON and not final:
                    break  # what comes next decides
                if not (framed(b) and last_counter >= 0 and follows(last_counter, b[1])
                        and not torn(b, left)):
                    at += 1
                    continue
            last_counter = b[1]
            extras[found, 0], extras[found, 1] = b[1], b[32]
            extras[found, 2], extras[found, 3] = b[26], b[27]
            stamps[found] = big_endian(b + 28)
            unpack(b + 2, &counts[found, 0])
            found += 1
            at += CYTON
    return found, at


def cerelog(const uint8_t[::1] data, uint32_t[::1] stamps, int32_t[:, ::1] counts):
    cdef Py_ssize_t at = 0, found = 0, i
    cdef const uint8_t *b
    cdef uint8_t total
    with nogil:
        while data.shape[0] - at >= CERELOG:
            b = &data[at]
            if b[0] == 0xAB and b[1] == 0xCD and b[2] == 31 and b[35] == 0xDC and b[36] == 0xBA:
                total = 0
                for i in range(2, 34):
                    total += b[i]
                if total == b[34]:
                    stamps[found] = big_endian(b + 3)
                    unpack(b + 10, &counts[found, 0])
                    found += 1
                    at += CERELOG
                    continue
            at += 1
    return found, at
