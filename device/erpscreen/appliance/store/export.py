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
from erpscreen.appliance.store.details import is_refused
from erpscreen.appliance.store.records import Patient
from erpscreen.appliance.store.sources import sources
from erpscreen.appliance.store.store import Store
from erpscreen.decision.person import MemoryAnswers
from erpscreen.decision.result import Result
from erpscreen.decision.visit import StoredVisit
from erpscreen.errors import DeviceError, InputError
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.formats.bids.writer import BidsWriter
from erpscreen.formats.edf.writer import GAP_LABEL
from erpscreen.formats.header_conditions import REFERENCE_NAMES, reference_in
from erpscreen.formats.tables.writer import table_bytes
from erpscreen.recording.conditions import Reference
from erpscreen.recording.electrodes import has_banks, label_words
from erpscreen.recording.montage import scalp_of
from erpscreen.recording.types import Event, Float64, Recording, uv_per_unit
from erpscreen.screening.pipeline import Pipeline

_OLDEST = 89  # an exact age above this can identify someone
_EARS = ("a1", "a2", "m1", "m2")
_ONE_EARLOBE = "One earlobe, by a clip that is common to all channels"
# What a label such as "Fp1-A1" or "EEG Fp1-LE" can say. Only these words leave, never the label's.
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
    """Visits that were not chosen, for want of consent or of a usable recording."""
    undiagnosed: int = 0


def _chosen(store: Store) -> list[tuple[Patient, list[StoredVisit]]]:
    """Simulated visits leave only from a device that has no real ones."""
    usable = [(patient, _usable(store, patient)) for patient in store.patients.consenting()]
    simulated = all(visit.simulated for _, visits in usable for visit in visits)
    chosen = [(p, [v for v in visits if v.simulated == simulated]) for p, visits in usable]
    return [(patient, visits) for patient, visits in chosen if visits]


def _usable(store: Store, patient: Patient) -> list[StoredVisit]:
    withheld = store.consents.withheld_visits(patient.code)
    return [
        v
        for v in store.visits.of_patient(patient.code)
        if v.id not in withheld and _is_usable(store, v)
    ]


def _is_usable(store: Store, visit: StoredVisit) -> bool:
    """Medicines and other diseases would mislead training, and no export could say which."""
    finished = visit.status != "recording" and not is_refused(visit.details)
    is_confounded = visit.details.get("sedatives") or visit.details.get("other_brain_disease")
    return finished and not is_confounded and bool(sources(store, visit)[0])


def _participant(store: Store, patient: Patient) -> str:
    """Random, so that two devices' codes cannot collide, and the same in every export."""
    return f"sub-{(store.database.get('device_id') or '')[:6]}{patient.export_id}"


def export_bids(store: Store, folder: Path) -> Exported:
    chosen = _chosen(store)
    if not chosen:
        raise DeviceError(
            "No finished visit has consent for research, so there is nothing to export."
        )
    done = Exported(simulated=chosen[0][1][0].simulated)
    # Every device uses one name, so that training knows a person again in a later export.
    writer = BidsWriter(
        folder, "SIMULATED erpscreen export" if done.simulated else "erpscreen export"
    )
    people = []
    for patient, visits in chosen:
        participant, before = _participant(store, patient), done.visits
        for number, visit in enumerate(visits, 1):
            paths, options = sources(store, visit)
            try:
                pipeline = Pipeline.of(options)
                read = [read_run(path, pipeline.reading) for path in paths]
                runs = [(run, given) for given in read if (run := _anonymous(given, pipeline))]
            except InputError as error:
                done.left_out.append(f"Visit {visit.id} was left out: {error}")
                continue
            for index, (run, given) in enumerate(runs, 1):
                reference = _reference(given) if "files" in visit.details else _own_reference(given)
                stated = replace(run, reference=reference_in(reference))
                run_number = index if len(runs) > 1 else None
                writer.add(stated, participant, f"ses-{number}", run_number, reference=reference)
            done.visits += bool(runs)
        if done.visits > before:
            people.append(
                {
                    "participant_id": participant,
                    "group": patient.diagnosis,
                    "age": min(visits[0].age, _OLDEST),
                    "sex": visits[0].sex and visits[0].sex[0].upper(),
                    "MMSE": patient.mmse,
                    "simulated": "yes" if done.simulated else "no",
                }
            )
    writer.table("participants.tsv", people)
    (folder / "derivatives").mkdir()
    (folder / "derivatives" / "measures.csv").write_bytes(measures_csv(store))
    done.people, done.undiagnosed = len(people), sum(not person["group"] for person in people)
    stored = store.database.rows("SELECT count(*) FROM visits")[0][0]
    done.kept_back = stored - sum(len(visits) for _, visits in chosen)
    return done


def _own_reference(visit: Recording) -> str:
    kind = visit.reference or Reference.ONE_EAR
    return _ONE_EARLOBE if kind is Reference.ONE_EAR else REFERENCE_NAMES[kind]


def _reference(upload: Recording) -> str:
    """As far as its labels say, or else its header."""
    found, stated = [], REFERENCE_NAMES[upload.reference] if upload.reference else "not stated"
    for channel in (upload.channels[index] for index in scalp_of(upload).indices):
        words = "".join(label_words(channel.label)[1:])
        found.append((channel.electrode, channel.against or _REFERENCES.get(words, stated)))
    if len({reference for _, reference in found}) == 1:
        return found[0][1]
    return "; ".join(f"{electrode}: {reference}" for electrode, reference in found)


def _ears(run: Recording, scalp: Sequence[int]) -> dict[int, str]:
    """The channels at an ear or mastoid that share the scalp's reference, and their plain names."""
    labels = [channel.label for channel in run.channels]
    references = [[], *(label_words(labels[index])[1:] for index in scalp)]
    found = {}
    for index, channel in enumerate(() if has_banks(labels) else run.channels):
        site, *against = label_words(channel.label) or [""]
        is_eeg = not channel.auxiliary and not channel.electrode and uv_per_unit(channel.unit)
        if is_eeg and site in _EARS and against in references:
            found[index] = site.upper()
    return {index: name for index, name in found.items() if [*found.values()].count(name) == 1}


def _anonymous(run: Recording, pipeline: Pipeline) -> Recording | None:
    scalp, timeline = scalp_of(run).indices, interpret(run, pipeline.labels)
    ears = _ears(run, scalp)
    kept = [*scalp, *ears]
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
        return run.source([kept[index] for index in indices])

    channels = tuple(
        replace(c, label=ears.get(index) or "-".join(filter(None, (c.electrode, c.against))))
        for index, c in ((index, run.channels[index]) for index in kept)
    )
    task = "rest" if timeline.rest_s else "other"
    if timeline.kinds:  # a protocol that the user named could be any text
        task = timeline.protocol if timeline.protocol in PROTOCOLS else "oddball"
    anonymous = replace(
        run, channels=channels, source=source, events=tuple(sorted(events)), task=task
    )
    return anonymous if scalp and not run.epoching else None


def measures_csv(store: Store) -> bytes:
    rows = [
        {
            "participant_id": _participant(store, patient),
            "session": f"ses-{number}",
            "simulated": visit.simulated,
            "age": min(visit.age, _OLDEST),
            "sex": visit.sex,
            "diagnosis": patient.diagnosis,
            "MMSE": patient.mmse,
            "decision": visit.decision,
            "needs_another_look": visit.needs_another_look,
            "advice": visit.advice.code,
            "advice_because": " ".join(visit.advice.because),
            **visit.person.model_dump(include={*MemoryAnswers.model_fields, "animals"}),
            **_measures(store.results.get(visit.id)),
        }
        for patient, visits in _chosen(store)
        for number, visit in enumerate(visits, 1)
    ]
    return table_bytes(rows, delimiter=",", columns=["participant_id"])


def _measures(result: Result) -> dict[str, Any]:
    row: dict[str, Any] = result.model_dump(include={"outcome", "score", "software", "protocol"})
    row["model"] = f"{result.model.name} {result.model.version}"
    if rest := result.rest:
        row |= rest.model_dump(include={"clean_s", "peak_alpha_hz", "theta_alpha_ratio"})
        row |= {f"relative_{name}": share for name, share in rest.relative_power.items()}
    if result.behaviour:
        row |= result.behaviour.model_dump(include={"hit_rate", "false_alarms", "reaction_time_ms"})
    for name in ("Fz", "Cz", "Pz"):
        if name in result.erp and (difference := result.erp[name].difference):
            row |= {f"p300_{name}_{k}": v for k, v in difference.model_dump().items()}
    if result.erp_score:
        row["erp_score"] = result.erp_score.score
    return row
