"""Moves the amplifier's stream into the journal, on one timeline across restarts and outages."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from erpscreen.appliance.acquisition.event_log import EventLog, Header
from erpscreen.appliance.acquisition.pins import PulseFinder, is_press, is_trigger
from erpscreen.appliance.records.journal import MISSING, Journal
from erpscreen.findings import Finding
from erpscreen.recording.types import Float64
from erpscreen_bridge import Block, Clock

MAX_LOST_SHARE = 0.02
_SYNC_S = 0.35  # every second tick
_CLOCK_NOTE_S = 0.45
_GAP_ROWS = 4096


class Recorder:
    def __init__(self, journal: Journal, clock: Clock) -> None:
        self._journal, self._clock = journal, clock
        self.event_log = EventLog()
        self.listeners: list[Callable[[Float64], None]] = []
        self.header: Header | None = None
        self.conversions = self.samples = self.lost_packets = 0
        self.recent: deque[Float64] = deque(maxlen=30)
        self._finders = PulseFinder(), PulseFinder()
        self._has_pins = self._button_is_pin = self._is_restarted = False
        self._synced_s = self._clock_noted_s = -np.inf

    @property
    def lost_share(self) -> float:
        return self.lost_packets / max(1, self.conversions)

    def note(self, kind: str, value: Any) -> None:
        """Add a note to the event log and to the journal. `EventLog` lists the kinds."""
        self.event_log.add(kind, value)
        self._journal.add_note(kind, value)

    def add_finding(self, finding: Finding) -> None:
        self.note("finding", finding.model_dump(mode="json"))

    def restart(self, header: Header, *, has_pins: bool, button_is_pin: bool) -> None:
        """Prepare for a stream that starts, or starts again, counting from zero."""
        if self.header is None:
            self.header = header
            self.note("header", header.model_dump())
        self._has_pins, self._button_is_pin = has_pins, button_is_pin
        self._is_restarted = self.conversions > 0

    def add(self, block: Block) -> None:
        if not len(block.pins):
            return
        if self._is_restarted:
            self._fill_outage(block)
        if self._has_pins:
            self._find_pulses(block)
        self.conversions += len(block.pins)
        self.lost_packets += block.lost_packets
        if block.arrived_s - self._clock_noted_s >= _CLOCK_NOTE_S:
            self.note("clock", [self.conversions - 1, block.arrived_s])
            self._clock_noted_s = block.arrived_s
        self._store(block.samples_uv)

    def add_press(self, host_s: float) -> None:
        if self.conversions:
            self.note("press", float(self.event_log.clock().conversion_at(np.array(host_s))))

    def commit(self, *, sync: bool = False) -> None:
        """Write the journal out, and sync it to the disk if that is due or asked for."""
        if sync or self._clock.now() - self._synced_s >= _SYNC_S:
            self._synced_s = self._clock.now()
            self._journal.sync()
        else:
            self._journal.flush()

    def _fill_outage(self, block: Block) -> None:
        """Fill an outage with missing samples. Only the host's clock knows how long it lasted."""
        assert self.header is not None
        now = self.event_log.clock(exact=True).conversion_at(np.array(block.arrived_s))
        stride = self.header.stride
        start = max(self.conversions + 25, round(float(now)) + 1 - len(block.pins)) // stride
        while self.samples < start:
            rows = min(_GAP_ROWS, start - self.samples)
            self._store(np.full((rows, len(self.header.electrodes)), np.nan))
        self.conversions, self._is_restarted = start * stride, False

    def _find_pulses(self, block: Block) -> None:
        presses, triggers = (
            finder.feed(self.conversions, levels)
            for finder, levels in zip(self._finders, block.pins.T, strict=True)
        )
        for pulse in filter(is_trigger, triggers):
            self.note("pulse", pulse.start)
        if self._button_is_pin:
            for pulse in filter(is_press, presses):
                self.note("press", pulse.start)

    def _store(self, samples_uv: Float64) -> None:
        assert self.header is not None
        if len(samples_uv):
            counts = np.rint(samples_uv / self.header.uv_per_count)
            self._journal.add_samples(np.where(np.isnan(counts), MISSING, counts).astype(np.int32))
            self.samples += len(samples_uv)
            self.recent.append(samples_uv[-256:])
            for listener in self.listeners:
                listener(samples_uv)
