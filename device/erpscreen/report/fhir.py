"""A result as a FHIR R4 Bundle: a DiagnosticReport, and its Observations.

No LOINC or SNOMED code is claimed for these measures. They have codes of this product's own, and
HL7's codes are used only for what they define: categories, interpretations and test data.
"""

import json
import uuid
from collections import Counter
from collections.abc import Iterator
from html import escape
from typing import Any

from erpscreen.decision.person import Person
from erpscreen.decision.result import Result
from erpscreen.i18n import use_language
from erpscreen.report import advice, content, finding, measures, phrases
from erpscreen.report.context import Context
from erpscreen.report.document import one_line
from erpscreen.report.headline import advice_title, decision_title
from erpscreen.report.summary import summary

Json = dict[str, Any]

_NAMESPACE = uuid.UUID("6f0c2d52-7b1e-4a8e-9d43-5a1c0e7b92f4")
CODE_SYSTEM = _NAMESPACE.urn
_HL7 = "http://terminology.hl7.org/CodeSystem/"
_UCUM = {measures.MICROVOLTS: "uV", "": "1"}
_INTERPRETATIONS = {measures.Flag.LOW: "L", measures.Flag.HIGH: "H", None: "N"}


def fhir_bundle(result: Result, context: Context) -> bytes:
    """Return the Bundle as JSON, in English.

    A visit's resources keep their identifiers whatever is added to it, so that a record system
    replaces the preliminary report with the final one.
    """
    with use_language(None):
        return json.dumps(_bundle(result, context), indent=1, allow_nan=False).encode()


def _bundle(result: Result, context: Context) -> Json:
    text = summary(result, context)
    seed = _identity(result, context)

    def url(name: str) -> str:
        return uuid.uuid5(_NAMESPACE, f"{seed} {name}").urn

    def identified(name: str) -> Json:
        return {"identifier": [{"system": "urn:ietf:rfc:3986", "value": url(name)}]}

    shared: Json = {
        "status": "final" if context.visit and context.visit.reviewed else "preliminary",
        "subject": {"reference": url("patient")},
    }
    if context.day:
        shared["effectiveDateTime"] = str(context.day)
    observations = {
        url(name): {
            "resourceType": "Observation",
            **identified(name),
            **shared,
            "category": [_hl7_concept("observation-category", "procedure")],
            "code": _own_concept(key, title),
            **value,
            "device": {"reference": url("device")},
        }
        for name, key, title, value in _named(_observations(result, context))
    }
    report = {
        **_diagnostic_report(result, context, text),
        **identified("report"),
        **shared,
        "result": [{"reference": each} for each in observations],
    }
    resources = {
        url("report"): report,
        url("patient"): _patient(result, context, seed),
        url("device"): _device(result),
        **observations,
    }
    meta: Json = {}
    if result.simulated:
        meta = {"meta": {"security": _hl7_concept("v3-ActReason", "HTEST")["coding"]}}
    entries = [{"fullUrl": key, "resource": value | meta} for key, value in resources.items()]
    return {"resourceType": "Bundle", **meta, "type": "collection", "entry": entries}


def _identity(result: Result, context: Context) -> str:
    """Return what tells this visit from every other, and that nothing entered later changes."""
    if visit := context.visit:
        return f"{context.device_id} {visit.id} {visit.details.get('mark')}"
    # A file has no record of its own, so its signal's measures stand for it.
    return result.model_dump_json(include={"participant", "session", "files", "quality", "score"})


def _named(observations: Iterator[tuple[str, str, Json]]) -> Iterator[tuple[str, str, str, Json]]:
    """Put a unique name before each Observation. A test that was taken twice is numbered."""
    seen: Counter[str] = Counter()
    for key, title, value in observations:
        seen[key] += 1
        yield f"observation {key} {seen[key]}", key, title, value


def _diagnostic_report(result: Result, context: Context, text: str) -> Json:
    paragraphs = "".join(f"<p>{escape(line)}</p>" for line in text.splitlines() if line)
    visit, advised, person = context.visit, context.advice(result), context.person(result)
    if visit and visit.reviewed:  # a final report keeps the advice that was signed off
        advised, person = visit.reviews[-1].advice or advised, visit.reviews[-1].person or person
    conclusions = [
        _conclusion("advice", advised.code, advice_title(advised)),
        _conclusion("outcome", result.outcome, content.finding_title(result)),
    ]
    sentences = [
        f"{advice_title(advised)}.",
        *advice.causes(advised, person).values(),
        f"{content.finding_title(result)}.",
        finding.description(result),
        finding.confidence_text(result),
        result.notice,
    ]
    if visit and visit.decision:
        conclusions.insert(0, _conclusion("decision", visit.decision, decision_title(visit)))
        sentences.insert(0, f"{decision_title(visit)}.")
    if result.simulated:
        sentences.insert(0, "SIMULATED.")
    report = {
        "resourceType": "DiagnosticReport",
        "text": {
            "status": "additional",
            "div": f'<div xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</div>',
        },
        "category": [_hl7_concept("v2-0074", "EN")],
        "code": _own_concept(
            "screening", "EEG screening for Alzheimer's disease, for research use"
        ),
        "conclusion": " ".join(sentences),
        "conclusionCode": conclusions,
    }
    if visit and visit.reviews:
        report["issued"] = visit.reviews[-1].at
        report["resultsInterpreter"] = [{"display": one_line(visit.reviews[-1].user)}]
    return report


def _conclusion(kind: str, code: str, title: str) -> Json:
    """Return a conclusionCode for a decision, an advice or an outcome.

    The three kinds share codes, such as `refer`, so a second coding says which kind this is.
    """
    coding = [{"system": CODE_SYSTEM, "code": each} for each in (code, f"{kind}-{code}")]
    return {"coding": coding, "text": title}


def _patient(result: Result, context: Context, seed: str) -> Json:
    """A file's participant gets a system of its own, since every dataset has a `sub-01`."""
    patient: Json = {"resourceType": "Patient"}
    if context.visit or result.participant:
        code = context.visit.code if context.visit else result.participant
        own_system = uuid.uuid5(_NAMESPACE, f"patients {context.device_id or seed}").urn
        system = context.clinic.patient_system or own_system
        patient["identifier"] = [{"system": system, "value": one_line(code or "")}]
    if context.visit and context.visit.sex:
        patient["gender"] = context.visit.sex
    return patient


def _device(result: Result) -> Json:
    model = one_line(f"{result.model.name} {result.model.version} {result.model.sha256}")
    return {
        "resourceType": "Device",
        "deviceName": [{"name": "erpscreen", "type": "model-name"}],
        "version": [
            {"type": {"text": "software"}, "value": result.software},
            {"type": {"text": "model"}, "value": model},
        ],
    }


def _observations(result: Result, context: Context) -> Iterator[tuple[str, str, Json]]:
    """Yield each Observation's code, title and value fields.

    A user's text goes into `valueString`, which is plain. A `note` would be Markdown.
    """
    yield "score", "Screening score, from 0 to 1", _value(result.score, 4, "")
    if result.erp_score:
        yield "erp_score", "ERP score, from 0 to 1", _value(result.erp_score.score, 4, "")
    for measure in (*measures.of_rest(result), *measures.of_erp(result)):
        if measure.value is None or not measure.has_peak:
            # The edge of a window is no measurement, and must never be filed as a normal one.
            reason = _hl7_concept("data-absent-reason", "unknown") | {"text": "No peak was found"}
            yield measure.key, measure.title, {"dataAbsentReason": reason}
            continue
        value = _value(measure.value, measure.digits, measure.unit)
        if measure.controls:
            low, _, high = (_quantity(x, measure.digits, measure.unit) for x in measure.controls)
            value["referenceRange"] = [{"low": low, "high": high, "text": "90% of controls"}]
            if measure.outside is measure.flag:  # away from disease it is neither normal nor a flag
                code = _INTERPRETATIONS[measure.flag]
                value["interpretation"] = [_hl7_concept("v3-ObservationInterpretation", code)]
        yield measure.key, measure.title, value
    if result.behaviour and result.behaviour.hit_rate is not None:
        yield "hit_rate", "Targets answered", _value(100 * result.behaviour.hit_rate, 0, "%")
        yield "reaction_time", "Reaction time", _value(result.behaviour.reaction_time_ms, 0, "ms")
    texts = {
        ("caveats", "Caveats"): " ".join(phrases.caveats(result, context.caveats)),
        ("medicines", "Medicines and conditions"): context.remark("medicines"),
        ("observations", "Nurse's observations"): context.remark("observations"),
    }
    for (key, title), text in texts.items():
        if plain := one_line(text):
            yield key, title, {"valueString": plain}
    yield from _memory_observations(context.person(result))
    if context.visit and context.visit.reviews:
        value = {"valueBoolean": context.visit.needs_another_look}
        yield "needs_another_look", "The decision needs another look", value


def _memory_observations(person: Person) -> Iterator[tuple[str, str, Json]]:
    for key, title, kind, value in (
        ("concern", "Worried about memory", "valueBoolean", person.concern),
        ("sudden_onset", "Confusion came on within days", "valueBoolean", person.sudden_onset),
        ("schooling_years", "Years of schooling", "valueInteger", person.schooling_years),
        ("animals", "Animals named in a minute", "valueInteger", person.animals),
    ):
        if value is not None:
            yield key, title, {kind: value}
    for score in filter(person.counts, person.scores):
        dated = {"effectiveDateTime": str(score.taken_on)} if score.taken_on else {}
        yield score.test.lower(), score.test, _value(score.score, 2, "") | dated


def _value(value: float | None, digits: int, unit: str) -> Json:
    if value is None:
        return {"dataAbsentReason": _hl7_concept("data-absent-reason", "unknown")}
    return {"valueQuantity": _quantity(value, digits, unit)}


def _quantity(value: float, digits: int, unit: str) -> Json:
    code = _UCUM.get(unit, unit)
    number = round(value, digits or None)
    return {"value": number, "unit": code, "system": "http://unitsofmeasure.org", "code": code}


def _own_concept(code: str, title: str) -> Json:
    return {"coding": [{"system": CODE_SYSTEM, "code": code}], "text": title}


def _hl7_concept(system: str, code: str) -> Json:
    return {"coding": [{"system": _HL7 + system, "code": code}]}
