"""Build a Recording from the epochs or evoked averages that a file holds."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from erpscreen.errors import InputError
from erpscreen.i18n import lazy_tr
from erpscreen.recording.types import Channel, Epoching, Event, Float64, Recording, array_source

_SOUND = re.compile(
    r"(?<![a-z])(non[ _-]?target|standard|frequent|target|deviant|rare|novel|distractor)s?(?![a-z])"
)


def sound_in(title: str) -> str:
    """The one sound that a sheet's, file's or average's title names, or else the title."""
    named = set(_SOUND.findall(unicodedata.normalize("NFKC", title).lower()))
    return named.pop() if len(named) == 1 else title.strip()


def epoched_recording(
    name: str,
    channels: Sequence[Channel],
    data: Float64,
    labels: Sequence[str],
    times_s: Float64,
    counts: Sequence[int] | None,
) -> Recording:
    """A Recording from (epochs, samples, channels) data, with the epochs laid end to end.

    For averages, `counts` gives each one's number of trials, where 1 means unknown.
    """
    steps_s = np.diff(times_s)
    if len(times_s) < 3 or not (np.abs(steps_s - steps_s.mean()) < 0.3 * steps_s.mean()).all():
        raise InputError(
            lazy_tr("The times in {name} do not rise in even steps; export it again.", name=name)
        )
    rate_hz, length = round(1 / float(steps_s.mean()), 4), len(times_s)
    before = -float(times_s[0]) * rate_hz
    recording = Recording(
        name=name,
        channels=tuple(channels),
        sample_rate_hz=rate_hz,
        samples=len(data) * length,
        source=array_source(np.ascontiguousarray(data.reshape(-1, len(channels)), np.float64)),
        events=tuple(Event((i * length + before) / rate_hz, text) for i, text in enumerate(labels)),
    )
    trial_counts = None if counts is None else tuple(n if n > 1 else None for n in counts)
    return replace(
        recording, epoching=Epoching(length=length, before=before, averaged=trial_counts)
    )
