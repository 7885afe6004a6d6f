"""Which stretches of which files a result rests on, and why."""

from collections.abc import Iterator
from typing import Literal

from pydantic import BaseModel

from erpscreen.analysis.measures import RunSelection
from erpscreen.findings import Code, Finding, note
from erpscreen.recording.eye_states import Basis

_REST_NOTES = {
    Basis.MARKED: Code.REST_AS_MARKED,
    Basis.NAMED: Code.REST_AS_NAMED,
    Basis.TOLD: Code.REST_AS_TOLD,
    Basis.UNMARKED: Code.REST_AS_UNMARKED,
}
_TRIAL_S = 1


class Stretches(BaseModel):
    """Parts of one file that were taken for one thing. Artefacts are left out within them."""

    file: str
    kind: Literal["rest", "task", "epochs", "eyes_open"]
    spans_s: list[tuple[float, float]]
    why: Basis
    labels: list[str] = []
    """The event labels by which they were chosen."""


def stretches_of(run: RunSelection) -> Iterator[Stretches]:
    name, timeline = run.name, run.timeline
    if run.is_refused:
        return
    if timeline.rest_s:
        labels = list(timeline.rest_labels) if timeline.basis is Basis.MARKED else []
        spans = [(round(start, 3), round(end, 3)) for start, end in timeline.rest_s]
        yield Stretches(file=name, kind="rest", spans_s=spans, why=timeline.basis, labels=labels)
    if timeline.open_s:
        spans = [(round(start, 3), round(end, 3)) for start, end in timeline.open_s]
        yield Stretches(file=name, kind="eyes_open", spans_s=spans, why=timeline.basis)
    if run.has_trials:
        first, last = timeline.onsets_s[[0, -1]].tolist()
        span = (round(first, 3), round(min(timeline.duration_s, last + _TRIAL_S), 3))
        yield Stretches(
            file=name,
            kind="epochs" if run.is_epoched else "task",
            spans_s=[] if run.is_epoched else [span],
            why=Basis.MARKED,
            labels=list(timeline.sound_labels),
        )


def notes_on(run: RunSelection, *, is_explained: bool) -> list[Finding]:
    """Return notes of what was taken from a run, or that nothing was.

    `is_explained` is true if the result already says why nothing was.
    """
    codes = {
        "task": Code.TASK_AS_MARKED,
        "epochs": Code.EPOCHS_AS_GIVEN,
        "eyes_open": Code.OPEN_EYES_COMPARED,
    }
    notes = [
        note(
            codes.get(stretches.kind) or _REST_NOTES[stretches.why],
            name=stretches.file,
            spans=[list(span) for span in stretches.spans_s],
            labels=[label[:40] for label in stretches.labels],
        )
        for stretches in stretches_of(run)
    ]
    if notes:
        return notes
    cause = None if is_explained or run.is_refused else run.timeline.why_no_rest
    if cause:
        return [note(Code.RUN_LEFT_OUT, name=run.name, cause=cause.model_dump(mode="json"))]
    return [note(Code.NOTHING_TAKEN, name=run.name)]
