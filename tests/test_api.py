"""The public functions, as a researcher's program calls them."""

import subprocess

import numpy as np
import pytest

import erpscreen
from erpscreen import Event, InputError, Options, Recording
from erpscreen.recording.electrodes import MONTAGE_8
from support import need, person


@pytest.fixture(scope="module")
def result(data, bundle):
    return erpscreen.screen(person(data, 1), model=bundle)


def test_options_apply_to_a_recording(data, bundle, result):
    run = erpscreen.read_recording(person(data, 1))
    electrodes = [channel.electrode for channel in run.channels]
    mistaken = Recording.from_array(
        run.to_array() / 1e6, labels=[f"E{n}" for n in range(19)], sample_rate_hz=250
    )
    options = Options(channels=electrodes, unit="V", rate_hz=run.sample_rate_hz)
    assert erpscreen.screen(mistaken, model=bundle).score is None
    assert erpscreen.screen(mistaken, model=bundle, options=options).score == pytest.approx(
        result.score, abs=1e-4
    )
    eight = Options(channels=MONTAGE_8)
    assert (
        erpscreen.screen(run, model=bundle, options=eight).score
        == erpscreen.screen(person(data, 1), model=bundle, options=eight).score
        != result.score
    )


def test_no_option_is_applied_twice_and_an_event_stays_at_its_sample(data):
    options = Options(invert=True, channels=["Fz=Pz", "Pz=Fz"], unit="mV")
    once = erpscreen.read_recording(person(data, 1), options)
    twice = erpscreen.read_recording(once, options)
    assert twice.channels == once.channels
    np.testing.assert_array_equal(twice.to_array(), once.to_array())
    run = Recording.from_array(
        np.ones((500, 1)), labels=["Pz"], sample_rate_hz=100, events=[Event(2, "target")]
    )
    changed = erpscreen.read_recording(run, Options(invert=True, rate_hz=200))
    assert (changed.events[0].onset_s, changed.to_array()[0, 0]) == (1, -1)
    assert erpscreen.read_recording(changed, Options(invert=True)).to_array()[0, 0] == -1


def test_a_code_may_be_text_and_a_mistyped_one_is_not_silently_absent(result):
    assert result.has("score_above_band")
    assert not result.has("score_below_band")
    with pytest.warns(UserWarning, match="score_above"):
        assert not result.has("score_above")


def test_runs_may_come_in_a_list(data, bundle, result):
    assert erpscreen.screen([person(data, 1)], model=bundle) == result
    assert erpscreen.screen(person(data, 1).parent.glob("*.edf"), model=bundle) == result


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        ([], None, "nothing to screen"),
        ([[]], None, "nothing to screen"),
        ([np.zeros((9, 2))], None, "Recording.from_array"),
        ([None], None, "NoneType"),
        (["a.edf"], {"target": 2}, "must be an erpscreen.Options"),
        (["a.edf"], Options(target=[[2]]), "text or numbers"),
    ],
)
def test_a_wrong_argument_gets_one_clear_error(bundle, runs, options, message):
    with pytest.raises(InputError, match=message):
        erpscreen.screen(*runs, model=bundle, options=options)


def test_the_report_is_one_call(data, result, tmp_path):
    erpscreen.write_report(result, tmp_path / "a.pdf", language="es")
    text = subprocess.check_output([need("pdftotext"), tmp_path / "a.pdf", "-"], text=True)
    assert "sub-001" in text
    assert "diagn" in text
    erpscreen.write_report(result, str(tmp_path / "bare.html"))
    erpscreen.write_report(result, tmp_path / "whole.html", person(data, 1))
    assert (tmp_path / "whole.html").stat().st_size > 1.5 * (tmp_path / "bare.html").stat().st_size
    with pytest.raises(InputError, match="give those runs"):
        erpscreen.write_report(result, tmp_path / "a.html", person(data, 2))
    with pytest.raises(InputError, match="must end in"):
        erpscreen.write_report(result, tmp_path / "a.docx")


def test_a_notebook_shows_the_finding_and_keeps_text_as_text(result):
    shown = result.model_copy(update={"participant": "<b>x", "simulated": True})
    html = shown._repr_html_()
    for words in ("SIMULATED", "&lt;b&gt;x", "Slow EEG", "Alpha peak", "not a diagnosis"):
        assert words in html
    assert len(repr(shown)) < 100
    assert "SIMULATED" in str(shown)
