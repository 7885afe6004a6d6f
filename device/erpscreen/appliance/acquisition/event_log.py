"""The notes that are logged during a visit, and the recording's events that follow from them.

The same notes are kept in memory and in the journal, so a visit that is recovered after a power cut
is read exactly as a finished one is.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from erpscreen.analysis.events import PROTOCOL_MARK, UNVERIFIED_TIMING
from erpscreen.appliance.acquisition.timing import ClockFit, place_onsets
from erpscreen.findings import Code, Finding, Severity, warning
from erpscreen.findings.release_1 import from_sentences
from erpscreen.recording.conditions import Reference
from erpscreen.recording.types import Event, Float64
from erpscreen_bridge.amplifier import CONVERSION_HZ


class Header(BaseModel):
    amplifier: str
    electrodes: tuple[str, ...]
    nominal_rate_hz: float
    uv_per_count: float
    delay_s: float
    mains_hz: float
    simulated: bool
    reference: Reference = Reference.ONE_EAR
    sound_delay_s: float = 0.0

    @property
    def stride(self) -> int:
        """Conversions per sample."""
        return round(CONVERSION_HZ / self.nominal_rate_hz)


class EventLog:
    """Notes by kind:

    header    a Header
    clock     [conversion, host time]
    sound     [kind, host time, attempt]
    pulse     conversion
    press     conversion
    rest      [attempt, conversion at which a stretch starts or ends]
    open      the same, for rest with open eyes
    protocol  its name, once the task begins
    discard   attempt
    detail    {name: value}
    finding   a Finding
    step_finding   [attempt, a Finding], which is dropped if that attempt is discarded
    warning, refusal   a sentence, in a journal that release 1 left
    """

    def __init__(self) -> None:
        self.notes: dict[str, list[Any]] = defaultdict(list)
        self._fit: ClockFit | None = None
        self._pairs_fitted = 0

    def add(self, kind: str, value: Any) -> None:
        self.notes[kind].append(value)

    @property
    def header(self) -> Header:
        return Header.model_validate(self.notes["header"][0])

    @property
    def findings(self) -> list[Finding]:
        return [
            *from_sentences(self.notes["refusal"], Severity.REFUSAL),
            *from_sentences(self.notes["warning"], Severity.WARNING),
            *map(Finding.model_validate, self.notes["finding"]),
            *self._step_findings(),
        ]

    def _step_findings(self) -> list[Finding]:
        """Return those of the attempts that count. Each electrode's contact is named only once."""
        findings, named = [], set[str]()
        for attempt, fields in self.notes["step_finding"]:
            if attempt in self.notes["discard"]:
                continue
            finding = Finding.model_validate(fields)
            if finding.code is Code.CONTACT_WARNED:
                electrodes = [name for name in finding.figures["electrodes"] if name not in named]
                if not electrodes:
                    continue
                named.update(electrodes)
                finding = warning(finding.code, **finding.figures | {"electrodes": electrodes})
            findings.append(finding)
        return findings

    def clock(self, *, exact: bool = False) -> ClockFit:
        """Return the fit of the amplifier's clock to the host's.

        Unless `exact`, it may be a cached fit that lacks the newest few readings.
        """
        pairs = self.notes["clock"]
        may_lack = 0 if exact else min(20, self._pairs_fitted)
        if self._fit is None or len(pairs) > self._pairs_fitted + may_lack:
            conversions, host_s = np.array(pairs or [[0.0, 0.0]]).T
            self._fit, self._pairs_fitted = ClockFit.of(conversions, host_s), len(pairs)
        return self._fit

    def onsets(self, sounds: Sequence[Sequence[Any]]) -> tuple[Float64, int]:
        """Return when each sound reached the ear, in conversions, and how many had a pulse."""
        expected = self.clock().conversion_at(np.array([host_s for _, host_s, _ in sounds]))
        onsets, triggered = place_onsets(expected, np.array(self.notes["pulse"], np.float64))
        delay_s = self.header.sound_delay_s if self.notes["header"] else 0.0
        return onsets + delay_s * CONVERSION_HZ, triggered

    def events(self, rate_hz: float, conversions: int) -> tuple[list[Event], int]:
        """Return the recording's annotations, and how many sounds had a trigger pulse.

        `rate_hz` is its true sample rate, and `conversions` its length.
        """
        notes, header = self.notes, self.header
        per_s = rate_hz * header.stride

        def at_s(conversion: float) -> float:
            return conversion / per_s + header.delay_s

        self.clock(exact=True)
        onsets, triggered = self.onsets(notes["sound"])
        events = [
            Event(at_s(onset), f"discarded_{kind}" if attempt in notes["discard"] else kind)
            for onset, (kind, _, attempt) in zip(onsets.tolist(), notes["sound"], strict=True)
            if kind != "hearing"
        ]
        if events and triggered < len(onsets) / 2:
            events.append(Event(0.0, UNVERIFIED_TIMING))
        if notes["protocol"]:
            events.append(Event(0.0, PROTOCOL_MARK + notes["protocol"][0]))
        events += [Event(at_s(press), "button") for press in notes["press"]]
        for kind, label in (("open", "eyes_open"), ("rest", "eyes_closed")):
            edges = [*notes[kind], [-1, conversions]]  # ends a stretch that a power cut left open
            for (attempt, start), (_, end) in zip(edges[::2], edges[1::2], strict=False):
                if attempt not in notes["discard"] and end - start >= 2 * per_s:
                    events.append(Event(start / per_s, label, (end - start) / per_s))
        if not any(event.label == "eyes_closed" for event in events):
            events.append(Event(0.0, "eyes_open"))  # so that no reader takes the whole for rest
        return sorted(event for event in events if event.onset_s < conversions / per_s), triggered
