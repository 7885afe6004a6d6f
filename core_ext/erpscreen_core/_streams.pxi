# Streaming: a block of samples passes through every stage while it is still in the cache, and a
# live chunk costs one call. All state lives in these objects, and nothing is allocated per chunk.

cimport cython
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_IsContiguous, PyBuffer_Release
from cpython.buffer cimport PyObject_GetBuffer
from libc.math cimport ceil, isfinite
from libc.string cimport memcpy, memmove, strcmp

import numpy as np

from erpscreen_core._arrays import aligned_zeros

cdef enum:
    BLOCK = 512


cdef aligned(idx rows, idx channels):
    return aligned_zeros((rows, channels))


cdef struct Wanted:
    # The output that will be read: `length` rows from each start, and all rows from `tail` on.
    const Py_ssize_t *starts
    idx count, length, tail


@cython.final
cdef class Window:
    """An FIR filter (a table of one row) or a resampler, over the input that it still needs."""

    cdef float[:, ::1] rows
    cdef const float[:, ::1] table
    cdef float[:, ::1] scratch
    cdef double step
    cdef idx before, after, held, origin, emitted, most_out, spare

    def __init__(self, const float[:, ::1] table, double step, idx before, idx channels, idx most_in):
        self.table, self.step = table, step
        self.before, self.after = before, table.shape[1] - 1 - before
        self.rows = aligned(2 * table.shape[1] + most_in, channels)
        self.spare = 16 * <idx>ceil(TOGETHER * step / 16)
        self.scratch = aligned(TOGETHER, table.shape[1] + 2 * self.spare)
        self.most_out = <idx>ceil((most_in + self.after) / step) + 2

    cdef inline float *inlet(self) noexcept nogil:
        return &self.rows[self.held or self.before, 0]

    cdef void repeat(self, idx row, idx first, idx count) noexcept nogil:
        cdef idx to
        for to in range(first, first + count):
            memcpy(&self.rows[to, 0], &self.rows[row, 0], self.rows.shape[1] * sizeof(float))

    cdef void emit(self, idx first, idx end, float *out) noexcept nogil:
        """Compute these rows of the output. `out` is where row `emitted` goes."""
        cdef idx channels = self.rows.shape[1], length = self.table.shape[1]
        if first >= end:
            return
        out += (first - self.emitted) * channels
        if self.table.shape[0] == 1:
            path.convolve(&self.rows[first - self.origin, 0], &self.table[0, 0], length, channels,
                          (end - first) * channels, out)
        else:
            path.resample(&self.rows[0, 0], self.origin, channels, &self.table[0, 0],
                          self.table.shape[0] - 1, length, self.step, first, end - first,
                          &self.scratch[0, 0], self.spare, out)

    cdef void emit_wanted(self, idx end, const Wanted *wanted, idx margin, float *out) noexcept nogil:
        """`margin` is how far a later filter reaches to either side of what is wanted."""
        cdef idx done = self.emitted, e, stop
        for e in range(wanted.count):
            if wanted.starts[e] - margin >= end:
                break
            stop = min(wanted.starts[e] + wanted.length + margin, end)
            self.emit(max(wanted.starts[e] - margin, done), stop, out)
            done = max(done, stop)
        self.emit(max(wanted.tail - margin, done), end, out)

    cdef idx run(self, idx added, bint last, const Wanted *wanted, idx margin, float *out) noexcept nogil:
        """Take the rows that were written at the inlet. Returns how many rows `out` has gained."""
        cdef idx channels = self.rows.shape[1], length = self.table.shape[1], limit, end, spent
        if not self.held:
            if not added:
                return 0
            self.repeat(self.before, 0, self.before)  # both ends are extended with their edge
            self.held = self.before
        self.held += added
        if last:
            self.repeat(self.held - 1, self.held, self.after)
            self.held += self.after
        limit = self.origin + self.held - length + 1
        end = max(self.emitted, <idx>(limit / self.step) + 2)
        while end > self.emitted and (end - 1) * self.step >= limit:
            end -= 1  # the kernel's own product decides, so that rounding cannot overrun
        added = end - self.emitted
        if wanted:
            self.emit_wanted(end, wanted, margin, out)
        else:
            self.emit(self.emitted, end, out)
        spent = min(<idx>(end * self.step) - self.origin, self.held - 1)
        self.held -= spent
        memmove(&self.rows[0, 0], &self.rows[spent, 0], self.held * channels * sizeof(float))
        self.origin += spent
        self.emitted = end
        return added


cdef class Chain:
    """Sections, then up to two windows. Without sections, the input's level is kept."""

    cdef const double[:, ::1] sos
    cdef double[::1] level, held
    cdef double[:, :, ::1] state
    cdef Window first, second
    cdef idx channels, sections, unlevelled, most_out
    cdef double rows_per_input
    cdef bint flushed

    def __init__(self, sos, windows, idx channels):
        self.channels, self.sections, self.most_out, self.rows_per_input = channels, len(sos), BLOCK, 1
        self.sos = sos if len(sos) else np.zeros((1, 6))
        self.unlevelled = channels if len(sos) else 0
        self.level, self.held = np.full(channels, np.nan if len(sos) else 0.0), np.zeros(channels)
        self.state = np.zeros((self.sos.shape[0], 2, channels))
        for table, step, before in windows:
            self.first, self.second = self.second, Window(table, step, before, channels, self.most_out)
            self.most_out = self.second.most_out
            self.rows_per_input /= step

    cdef int borrow(self, signal, Py_buffer *view) except -1:
        """View a chunk as contiguous float32 or float64, converting it only if it is neither."""
        if self.flushed:
            raise ValueError("A stream takes no input after flush().")
        PyObject_GetBuffer(signal, view, PyBUF_RECORDS_RO)
        if not (view.ndim == 2 and view.shape[1] == self.channels):
            PyBuffer_Release(view)
            raise ValueError(
                f"A signal must have the shape (samples, {self.channels}), not {np.shape(signal)}."
            )
        if not PyBuffer_IsContiguous(view, b"C") or strcmp(view.format, "f") and strcmp(view.format, "d"):
            PyBuffer_Release(view)
            PyObject_GetBuffer(np.array(signal, np.float64, order="C"), view, PyBUF_RECORDS_RO)
        return 0

    cdef void find_levels(self, const char *x, bint is_double, idx rows) noexcept nogil:
        cdef idx i
        cdef double value
        for i in range(rows * self.channels):
            value = (<const double *>x)[i] if is_double else (<const float *>x)[i]
            if isfinite(value) and not isfinite(self.level[i % self.channels]):
                self.level[i % self.channels] = value
                self.unlevelled -= 1
                if not self.unlevelled:
                    return

    cdef idx push(self, Py_buffer *view, idx start, const Wanted *wanted, float *out) noexcept nogil:
        """Run the block that begins at row `start`, or with no view end the stream."""
        cdef idx rows = min(<idx>BLOCK, view.shape[0] - start) if view else 0
        cdef float *middle = out if self.second is None else self.second.inlet()
        cdef const char *x
        if rows:
            x = <const char *>view.buf + start * self.channels * view.itemsize
            if self.unlevelled:
                self.find_levels(x, view.itemsize == 8, rows)
            path.iir(x, view.itemsize == 8, rows, self.channels, &self.sos[0, 0], self.sections,
                     &self.level[0], &self.held[0], &self.state[0, 0, 0],
                     middle if self.first is None else self.first.inlet())
        if self.first is not None:
            rows = self.first.run(rows, view == NULL, wanted, self.second.before, middle)
        return rows if self.second is None else self.second.run(rows, view == NULL, wanted, 0, out)

    def process(self, signal):
        cdef Py_buffer view
        cdef float[:, ::1] out
        cdef idx start = 0, count = 0
        self.borrow(signal, &view)
        try:
            rows = <idx>(view.shape[0] * self.rows_per_input) + 4
            out = array = np.empty((rows, self.channels), np.float32)
            with nogil:
                while start < view.shape[0]:
                    count += self.push(&view, start, NULL, &out[count, 0])
                    start += BLOCK
        finally:
            PyBuffer_Release(&view)
        return array[:count]

    def flush(self):
        array = np.empty((self.most_out, self.channels), np.float32)
        cdef float[:, ::1] out = array
        count = 0 if self.flushed else self.push(NULL, 0, NULL, &out[0, 0])
        self.flushed = True
        return array[:count].copy()


cdef class Cutter:
    """Cuts epochs from a chain's output as soon as they are complete.

    What lies between epochs, and will have left the history when the chunk ends, is not computed.
    """

    cdef Chain chain
    cdef float[:, ::1] history, whole, step_rows, peak_rows
    cdef float[:, :, ::1] epoch_rows
    cdef const Py_ssize_t[::1] start_rows, columns
    cdef idx baseline, lag, span, kept, held, end
    cdef object when_full
    cdef public idx added, cut, handed_over
    cdef public bint is_ordered

    def __init__(self, Chain chain, starts, epochs, steps, peaks, idx baseline, idx lag, idx span,
                 idx kept, columns, when_full):
        self.when_full = when_full
        self.chain, self.baseline, self.lag, self.kept = chain, baseline, lag, kept
        self.span, self.columns, self.is_ordered = span, columns, True
        self.whole = aligned(epochs.shape[1], chain.channels)
        self.start_rows, self.epoch_rows, self.step_rows, self.peak_rows = starts, epochs, steps, peaks
        self.history = aligned(3 * kept + 2 * chain.most_out, chain.channels)

    cdef int advance(self, Py_buffer *view, idx start, idx tail) except -1 nogil:
        cdef idx channels = self.history.shape[1], length = self.epoch_rows.shape[1], count, row, c, slot
        cdef bint is_part = self.columns.shape[0] > 0
        cdef Wanted wanted = Wanted(NULL, self.added - self.cut, length, tail)
        if wanted.count:
            wanted.starts = &self.start_rows[self.cut]
        if self.held + self.chain.most_out > self.history.shape[0]:
            memmove(&self.history[0, 0], &self.history[self.held - self.kept, 0],
                    self.kept * channels * sizeof(float))
            self.held = self.kept
        count = self.chain.push(view, start, &wanted if self.is_ordered else NULL, &self.history[self.held, 0])
        self.held += count
        self.end += count
        while self.cut < self.added and self.start_rows[self.cut] + length <= self.end:
            if self.cut - self.handed_over == self.epoch_rows.shape[0]:
                with gil:
                    self.when_full()
            slot, row = self.cut - self.handed_over, self.start_rows[self.cut] - (self.end - self.held)
            if row >= 0:
                path.epoch(&self.history[row, 0], length, channels, self.baseline, self.lag, self.span,
                           &self.whole[0, 0] if is_part else &self.epoch_rows[slot, 0, 0],
                           &self.step_rows[self.cut, 0], &self.peak_rows[self.cut, 0])
                for row in range(length if is_part else 0):
                    for c in range(self.columns.shape[0]):
                        self.epoch_rows[slot, row, c] = self.whole[row, self.columns[c]]
            self.cut += 1
        return 0

    def feed(self, signal):
        cdef Py_buffer view
        cdef idx start = 0, tail
        self.chain.borrow(signal, &view)
        # The windows lag their input by less than one block's output.
        tail = self.end + <idx>(view.shape[0] * self.chain.rows_per_input) - self.chain.most_out
        tail -= self.history.shape[0]
        try:
            with nogil:
                while start < view.shape[0]:
                    self.advance(&view, start, tail)
                    start += BLOCK
        finally:
            PyBuffer_Release(&view)

    def flush(self):
        if not self.chain.flushed:
            self.advance(NULL, 0, 0)
        self.chain.flushed, self.cut = True, self.added
