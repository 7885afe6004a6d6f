import dataclasses
import gettext
import json
import re
from string import Formatter

import pytest

import erpscreen
from erpscreen import Result
from erpscreen.findings import Code, Severity, in_english, sentence, warning
from erpscreen.findings.catalogue import SENTENCES
from erpscreen.findings.plural import Plural
from erpscreen.i18n import use_language
from erpscreen.report import render_report
from support import ROOT, codes
from support.signals import measure, oddball, recording, scalp_eeg

EXAMPLES = {
    "list": ["Fz"],
    "brief": [],
    "counts": [["S 1", 3]],
    "roles": [["1", "standard"]],
    "trials": [["target", 3]],
    "word": "blink",
    "message": "It failed.",
    "sentence": Code.NO_RHYTHM,
    "spans": [[0, 9]],
    "finding": {"code": "no_rhythm"},
}


class Shouting(gettext.NullTranslations):
    def gettext(self, message):
        return re.sub(r"\{.*?\}|(.)", lambda m: m[1].upper() if m[1] else m[0], message)


@pytest.mark.parametrize("code", Code)
def test_every_code_has_a_sentence(code):
    entry = SENTENCES[code]
    template = entry.plural if isinstance(entry, Plural) else entry
    fields = [(name, spec) for _, name, spec, _ in Formatter().parse(template) if name]
    for n in (1, 3):
        text = sentence(warning(code, **{name: EXAMPLES.get(spec, n) for name, spec in fields}))
        assert text
        assert "{" not in text


def test_a_figure_chooses_the_form():
    few = warning(Code.TOO_FEW_TRIALS, counts=[["target", 1], ["novel", 0]], needed=20)
    assert "only 1 clean target and 0 clean novels," in sentence(few)
    assert "1 button press was" in sentence(warning(Code.BUTTON_DEAD, presses=1, targets=40))
    assert "2 button presses were" in sentence(warning(Code.BUTTON_DEAD, presses=2, targets=40))


def test_every_code_is_used():
    sources = [
        p
        for p in (ROOT / "device").rglob("*.py")
        if p.name not in ("catalogue.py", "about_files.py")
    ]
    used = set(re.findall(r"Code\.(\w+)", "".join(path.read_text() for path in sources)))
    assert {code.name for code in Code} - used == set()


def test_a_users_text_is_never_taken_for_a_format():
    assert "{name:list} {0.real}" in sentence(
        warning(Code.REST_ASSUMED, name="{name:list} {0.real}")
    )


def test_a_page_is_translated_while_json_stays_english(bundle):
    with use_language(Shouting()):
        result = erpscreen.screen(recording(scalp_eeg()), model=bundle)
        assert "array HAS NO MARKS" in render_report(result)
        assert in_english(result.findings)[0] == result.reasons[0]
    assert "array has no marks" in result.warnings[0]
    assert "array has no marks" in render_report(result)


def test_findings_survive_json(bundle):
    result = erpscreen.screen(recording(scalp_eeg(20)), model=bundle)
    first = json.loads(json.dumps(result.to_dict()))["findings"][0]
    assert (first["code"], first["severity"]) == ("clean_rest_too_short", "refusal")
    assert first["figures"] == {"clean_s": 20, "recorded_s": 20, "needed_s": 30}
    assert Result.model_validate_json(result.model_dump_json()) == result


def test_a_result_that_has_only_sentences_still_shows(bundle):
    stored = erpscreen.screen(recording(scalp_eeg()), model=bundle).model_dump(exclude={"findings"})
    stored["warnings"] = [
        "Old <b>.",
        "There was no trigger pulse, so ERP latencies are unverified.",
    ]
    old = Result.model_validate(stored)
    assert codes(old, Severity.WARNING) == [Code.NOTE, Code.TIMING_UNVERIFIED]
    assert old.warnings == stored["warnings"]
    assert "Old &lt;b&gt;." in render_report(old)


def test_a_callers_own_warning_reaches_the_result_once(bundle):
    run = dataclasses.replace(recording(scalp_eeg()), warnings=("Mine.",))
    run = dataclasses.replace(run, name="renamed")
    assert run.warnings == ("Mine.",)
    assert erpscreen.screen(run, model=bundle).warnings.count("Mine.") == 1


def test_the_stages_give_frozen_values():
    x, events = oddball(noise=1)
    found = measure(recording(scalp_eeg()), recording(x, events=events))
    for value in (found, found.resting, found.rest, found.erp, found.erp.trials):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(value, dataclasses.fields(value)[0].name, None)
    for model in (found.quality["Pz"], found.behaviour):
        with pytest.raises(ValueError, match="frozen"):
            setattr(model, next(iter(type(model).model_fields)), None)
