"""Consenting patients' visits as de-identified BIDS.

Nothing is copied: each file is written afresh from its samples and from the events whose meaning
is known. So no code, date, note, operator, header text or free-text annotation can leave.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from erpscreen.analysis.events import STIMULI, UNVERIFIED_TIMING, interpret
from erpscreen.appliance.protocols.names import PROTOCOLS
from erpscreen.appliance.records.accuracy import advice_on_the_day
from erpscreen.appliance.records.details import is_refused
from erpscreen.appliance.records.particulars import Patient
from erpscreen.appliance.records.sources import sources
from erpscreen.appliance.records.store import Store
from erpscreen.decision.columns import MEASURES
from erpscreen.decision.person import MemoryAnswers
from erpscreen.decision.result import Result
from erpscreen.decision.visit import StoredVisit
from erpscreen.errors import DeviceError, InputError
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.formats.bids.writer import BidsWriter
from erpscreen.formats.edf.writer import GAP_LABEL
from erpscreen.formats.header_conditions import REFERENCE_NAMES, reference_in
from erpscreen.formats.tables.writer import table_bytes
from erpscreen.pipeline.screening import Pipeline
from erpscreen.recording.conditions import Reference
from erpscreen.recording.electrodes import has_biosemi_labels, label_words
from erpscreen.recording.montage import scalp_of
from erpscreen.recording.types import Event, Float64, Recording, uv_per_unit

_MAX_AGE = 89  # an exact age above this can identify someone
_EARS = ("a1", "a2", "m1", "m2")
_ONE_EARLOBE = "One earlobe, by a clip that is common to all channels"
# The references that a label such as "Fp1-A1" or "EEG Fp1-LE" can name. Only these descriptions
# are exported, never the label's own text.
_REFERENCES = {
    "a1": "A1, the left earlobe",
    "a2": "A2, the right earlobe",
    "m1": "M1, the left mastoid",
    "m2": "M2, the right mastoid",
    **dict.fromkeys(("a1a2", "a12", "ears"), "Linked earlobes"),
    **dict.fromkeys(("m1m2", "m12"), "Linked mastoids"),
    **dict.fromkeys(("av", "avg", "ave", "average", "car"), "Common average"),
    "le": "Linked earlobes",
    "cms": "CMS",
}


class Exported(BaseModel):
    people: int = 0
    visits: int = 0
    simulated: bool = False
    left_out: list[str] = []
    kept_back: int = 0
    """The number of visits that were not exported, for lack of consent or of a usable recording."""
    undiagnosed: int = 0


def _exportable(store: Store) -> list[tuple[Patient, list[StoredVisit]]]:
    """Return each consenting patient with their visits to export.

    Simulated visits are exported only if there are no real ones.
    """
    usable = [(patient, _usable_visits(store, patient)) for patient in store.patients.consenting()]
    simulated = all(visit.simulated for _, visits in usable for visit in visits)
    chosen = []
    for patient, visits in usable:
        if same_kind := [visit for visit in visits if visit.simulated == simulated]:
            chosen.append((patient, same_kind))
    return chosen


def _usable_visits(store: Store, patient: Patient) -> list[StoredVisit]:
    withheld = store.consents.withheld_visits(patient.code)
    return [
        visit
        for visit in store.visits.of_patient(patient.code)
        if visit.id not in withheld and _is_usable(store, visit)
    ]


def _is_usable(store: Store, visit: StoredVisit) -> bool:
    """Return whether a visit is finished, has a recording, and is neither refused nor confounded.

    Medicines and other diseases would mislead training, and an export cannot say which they were.
    """
    finished = visit.status != "recording" and not is_refused(visit.details)
    is_confounded = visit.details.get("sedatives") or visit.details.get("other_brain_disease")
    return finished and not is_confounded and bool(sources(store, visit)[0])


def _participant_id(store: Store, patient: Patient) -> str:
    """Return a patient's BIDS id.

    It is random, so that two devices' codes cannot collide, and the same in every export.
    """
    return f"sub-{(store.database.get('device_id') or '')[:6]}{patient.export_id}"


def export_bids(store: Store, folder: Path) -> Exported:
    chosen = _exportable(store)
    if not chosen:
        raise DeviceError(
            "No finished visit has consent for research, so there is nothing to export."
        )
    _, first_visits = chosen[0]
    summary = Exported(simulated=first_visits[0].simulated)
    # Every device uses one dataset name, so that training recognises a person in a later export.
    writer = BidsWriter(
        folder, "SIMULATED erpscreen export" if summary.simulated else "erpscreen export"
    )
    people = []
    for patient, visits in chosen:
        participant, visits_before = _participant_id(store, patient), summary.visits
        for number, visit in enumerate(visits, 1):
            paths, options = sources(store, visit)
            try:
                pipeline = Pipeline.of(options)
                originals = [read_run(path, pipeline.reading) for path in paths]
                runs = []
                for original in originals:
                    if run := _anonymise(original, pipeline):
                        runs.append((run, original))
            except InputError as error:
                summary.left_out.append(f"Visit {visit.id} was left out: {error}")
                continue
            is_upload = "files" in visit.details
            for index, (run, original) in enumerate(runs, 1):
                reference = _upload_reference(original) if is_upload else _live_reference(original)
                referenced = replace(run, reference=reference_in(reference))
                run_number = index if len(runs) > 1 else None
                writer.add(
                    referenced, participant, f"ses-{number}", run_number, reference=reference
                )
            if runs:
                summary.visits += 1
        if summary.visits > visits_before:
            people.append(
                {
                    "participant_id": participant,
                    "group": patient.diagnosis,
                    "age": min(visits[0].age, _MAX_AGE),
                    "sex": visits[0].sex[0].upper() if visits[0].sex else None,
                    "MMSE": patient.mmse,
                    "simulated": "yes" if summary.simulated else "no",
                }
            )
    writer.table("participants.tsv", people)
    (folder / "derivatives").mkdir()
    (folder / "derivatives" / "measures.csv").write_bytes(measures_csv(store))
    summary.people = len(people)
    summary.undiagnosed = sum(not person["group"] for person in people)
    stored_visits = store.database.rows("SELECT count(*) FROM visits")[0][0]
    summary.kept_back = stored_visits - sum(len(visits) for _, visits in chosen)
    return summary


def _live_reference(recording: Recording) -> str:
    kind = recording.reference or Reference.ONE_EAR
    return _ONE_EARLOBE if kind is Reference.ONE_EAR else REFERENCE_NAMES[kind]


def _upload_reference(upload: Recording) -> str:
    """Describe an upload's reference, from its channel labels or else from its header."""
    stated = REFERENCE_NAMES[upload.reference] if upload.reference else "not stated"
    references = []
    for index in scalp_of(upload).indices:
        channel = upload.channels[index]
        words = "".join(label_words(channel.label)[1:])
        references.append((channel.electrode, channel.against or _REFERENCES.get(words, stated)))
    if len({reference for _, reference in references}) == 1:
        return references[0][1]
    return "; ".join(f"{electrode}: {reference}" for electrode, reference in references)


def _ears(run: Recording, scalp: Sequence[int]) -> dict[int, str]:
    """Return the names, by channel index, of ears and mastoids that share the scalp's reference."""
    labels = [channel.label for channel in run.channels]
    references = [[], *(label_words(labels[index])[1:] for index in scalp)]
    if has_biosemi_labels(labels):  # BioSemi's A1 and A2 are not the ears
        return {}
    ears = {}
    for index, channel in enumerate(run.channels):
        site, *against = label_words(channel.label) or [""]
        is_eeg = not channel.auxiliary and not channel.electrode and uv_per_unit(channel.unit)
        if is_eeg and site in _EARS and against in references:
            ears[index] = site.upper()
    names = list(ears.values())
    return {index: name for index, name in ears.items() if names.count(name) == 1}


def _anonymise(run: Recording, pipeline: Pipeline) -> Recording | None:
    """Return a run with only its scalp and ear channels and its known events.

    None if it has no scalp channels, or is epoched.
    """
    scalp, timeline = scalp_of(run).indices, interpret(run, pipeline.labels)
    ears = _ears(run, scalp)
    exported_indices = [*scalp, *ears]
    events = [
        Event(at, STIMULI[kind])
        for at, kind in zip(timeline.onsets_s.tolist(), timeline.kinds, strict=True)
    ]
    events += [Event(at, "button") for at in timeline.presses_s.tolist()]
    events += [Event(start, "eyes_closed", end - start) for start, end in timeline.rest_s]
    events += [Event(start, "eyes_open", end - start) for start, end in timeline.open_s]
    events += [Event(start, GAP_LABEL, end - start) for start, end in timeline.left_out_s]
    events += [event for event in run.events if event.label == UNVERIFIED_TIMING]

    def source(indices: Sequence[int]) -> Iterator[Float64]:
        return run.source([exported_indices[index] for index in indices])

    channels = []
    for index in exported_indices:
        channel = run.channels[index]
        sites = [site for site in (channel.electrode, channel.against) if site]
        channels.append(replace(channel, label=ears.get(index) or "-".join(sites)))
    task = "rest" if timeline.rest_s else "other"
    if timeline.kinds:  # a protocol that the user named could be any text
        task = timeline.protocol if timeline.protocol in PROTOCOLS else "oddball"
    anonymous = replace(
        run, channels=tuple(channels), source=source, events=tuple(sorted(events)), task=task
    )
    return anonymous if scalp and not run.epoching else None


def measures_csv(store: Store) -> bytes:
    """Return a CSV table with a row of measures for each visit that may be exported."""
    rows = [
        {
            "participant_id": _participant_id(store, patient),
            "session": f"ses-{number}",
            "simulated": visit.simulated,
            "age": min(visit.age, _MAX_AGE),
            "sex": visit.sex,
            "diagnosis": patient.diagnosis,
            "MMSE": patient.mmse,
            "decision": visit.decision,
            "needs_another_look": visit.needs_another_look,
            "advice": visit.advice.code,
            "advice_on_the_day": advice_on_the_day(visit).code,
            "advice_because": " ".join(visit.advice.because),
            **visit.person.model_dump(include={*MemoryAnswers.model_fields, "animals"}),
            **_cognitive_scores(visit),
            **_follow_up(visit),
            "hearing_threshold_db": visit.details.get("threshold_db"),
            **_measures(store.results.get(visit.id)),
        }
        for patient, visits in _exportable(store)
        for number, visit in enumerate(visits, 1)
    ]
    return table_bytes(rows, delimiter=",", columns=["participant_id"])


def _cognitive_scores(visit: StoredVisit) -> dict[str, float]:
    """Return each test's last score that counts for the visit, apart from the MMSE at diagnosis."""
    person = visit.person
    return {f"score_{s.test}": s.score for s in person.scores if s.taken_on and person.counts(s)}


def _follow_up(visit: StoredVisit) -> dict[str, Any]:
    """Return what became of the visit. Only the days from it are given, never a date."""
    follow_up, diagnosed_on = visit.follow_up, visit.diagnosed_on
    state = "waiting" if visit.needs_follow_up and not visit.is_answered else None
    return {
        "drawn_for_follow_up": visit.drawn,
        "follow_up": follow_up.state if follow_up else state,
        "days_to_follow_up": (follow_up.on - visit.day).days if follow_up else None,
        "days_to_diagnosis": (diagnosed_on - visit.day).days if diagnosed_on else None,
    }


def _measures(result: Result) -> dict[str, Any]:
    return {column.name: column.value(result) for column in MEASURES}
