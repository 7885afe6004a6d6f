import re
from dataclasses import replace

import numpy as np
import pytest

import erpscreen
import erpscreen.report
from erpscreen.appliance.equipment.hardware import RealHardware
from erpscreen.appliance.protocols.protocol import load_protocol
from erpscreen.appliance.records.cognition import AnimalNaming, record_memory
from erpscreen.appliance.records.export import export_bids
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.simulation.patient import Conditions
from erpscreen.appliance.simulation.profile import Profile
from erpscreen.appliance.simulation.rig import Scene, simulated_nurse
from erpscreen.appliance.visit.station import Station
from erpscreen.errors import DeviceError
from erpscreen.findings import Code, Severity
from erpscreen_bridge.emulators import Faults
from support import codes, figures
from support.visits import INTAKE, attend, during, once, short, station, true_p300


def reviews():
    """A nurse who notes each problem and goes on regardless."""
    seen = {}

    def nurse(visit):
        if visit.phase == "review" and visit.message:
            seen[visit.step.name] = visit.message
        simulated_nurse(visit)

    return nurse, seen


def test_a_pause_neither_skips_nor_repeats_a_sound(tmp_path):
    nurse = once(during("oddball"), lambda visit: visit.command("pause"))
    with station(tmp_path) as box:
        _, path = attend(box, short(3, sounds=50, block_s=25), nurse)
    counts = erpscreen.read_recording(path).event_counts()
    assert nurse.done
    assert (counts["standard"], counts["target"], counts["novel"]) == (30, 15, 5)


@pytest.mark.parametrize("step", ["rest", "oddball"])
def test_a_repeated_step_replaces_the_first_attempt(tmp_path, step):
    def repeat_when_paused(visit):
        if visit.phase == "paused":
            visit.command("repeat")
        else:
            pause(visit)

    pause = once(during(step, 0.5), lambda visit: visit.command("pause"))
    with station(tmp_path) as box:
        result, path = attend(box, short(20, sounds=30), repeat_when_paused)
    counts = erpscreen.read_recording(path).event_counts()
    assert (counts["eyes_closed"], counts["target"]) == (1, 9)
    assert result.rest.recorded_s in (19, 20)
    assert ("discarded_standard" in counts) == (step == "oddball")


def test_an_aborted_visit_keeps_its_recording_and_gives_no_score(tmp_path):
    with station(tmp_path) as box:
        nurse = once(during("rest", 0.9), lambda visit: visit.command("abort"))
        result, _ = attend(box, short(60), nurse)
        assert box.store.visits.get(1).status == "aborted"
    assert (result.outcome, result.score) == ("no_result", None)
    assert result.rest.recorded_s > 50


def test_an_action_out_of_turn_is_refused_and_so_is_a_second_visit(tmp_path):
    with station(tmp_path) as box:
        box.begin(INTAKE, "nurse", short())
        with pytest.raises(DeviceError, match="cannot be done"):
            box.visit.command("resume")
        with pytest.raises(DeviceError, match="already under way"):
            box.begin(INTAKE, "other", short())
        with pytest.raises(DeviceError, match="Another erpscreen"), station(tmp_path):
            pass
        box.run(lambda visit: visit.command("abort"))


def test_someone_who_is_not_eligible_gets_the_reason_and_no_recording(tmp_path):
    with station(tmp_path) as box:
        visit_id = box.begin(INTAKE.model_copy(update={"age": 54}), "nurse")
        result = box.store.results.get(visit_id)
        assert box.visit is None
        assert not any(box.store.visits.folder(visit_id).iterdir())
    assert result.outcome == "no_result"
    assert codes(result, Severity.REFUSAL) == [Code.TOO_YOUNG]


def test_medicines_and_conditions_are_caveats_beside_a_result_and_stay_out_of_exports(tmp_path):
    answers = {"sedatives": True, "other_brain_disease": True, "research_consent": True}
    with station(tmp_path / "data") as box:
        result, _ = attend(box, short(40), intake=INTAKE.model_copy(update=answers))
        with pytest.raises(DeviceError, match="nothing to export"):
            export_bids(box.store, tmp_path / "out")
    assert result.score is not None
    assert {Code.SEDATIVES, Code.OTHER_BRAIN_DISEASE} <= set(codes(result, Severity.WARNING))
    assert not re.search(r"\b(stop|without|wait|ask)", " ".join(result.warnings), re.IGNORECASE)


def test_stopping_after_a_clean_rest_can_score_it_and_says_what_was_skipped_or_repeated(tmp_path):
    plan = [
        (during("hearing", 0.1), "pause"),
        (lambda visit: visit.phase == "paused", "repeat"),
        (lambda visit: visit.step.name == "practice", "skip"),
        (lambda visit: visit.step.name == "oddball", "finish"),
    ]

    def nurse(visit):
        assert ("finish" in visit.actions()) <= (visit.index >= 2)
        if plan and plan[0][0](visit):
            visit.command(plan.pop(0)[1], visit.version)
        else:
            simulated_nurse(visit)

    with station(tmp_path) as box:
        result, path = attend(box, short(40, sounds=10), nurse)
        assert box.store.visits.get(1).status == "aborted"
    assert result.score == pytest.approx(erpscreen.screen(path).score)
    assert Code.VISIT_STOPPED in codes(result, Severity.WARNING)
    steps = {
        Code.STEP_PAUSED: "hearing",
        Code.STEP_REPEATED: "hearing",
        Code.STEP_SKIPPED: "practice",
    }
    assert {code: figures(result, code)["step"] for code in steps} == steps


def test_two_taps_that_were_both_in_time_skip_only_one_step(tmp_path):
    def skip_twice(visit):
        for _ in range(2):
            visit.command("skip", visit.version)

    with station(tmp_path) as box:
        nurse = once(lambda visit: visit.step.name == "practice", skip_twice)
        result, _ = attend(box, short(3, sounds=10), nurse)
    assert codes(result).count(Code.STEP_SKIPPED) == 1


def test_nothing_starts_without_consent_or_with_a_name():
    with pytest.raises(ValueError, match="consent"):
        Intake(code="A1", age=70, consent=False)
    with pytest.raises(ValueError, match="never a name"):
        Intake(code="First Last", age=70, consent=True)


def test_sounds_are_refused_until_the_level_is_calibrated(tmp_path, bundle):
    box = Station(tmp_path, RealHardware(), lambda: bundle)
    with pytest.raises(DeviceError, match="not been calibrated"):
        box.begin(INTAKE, "nurse")
    assert box.store.visits.search() == []
    box.close()


@pytest.mark.parametrize("threshold_db", [12, 33, 58])
def test_the_level_follows_the_hearing_threshold_under_the_ceiling(tmp_path, threshold_db):
    with station(tmp_path, Scene(profile=Profile(threshold_db=threshold_db))) as box:
        attend(box, short(3, sounds=10), once(during("rest"), lambda visit: visit.command("abort")))
        details = box.store.visits.get(1).details
    assert details["threshold_db"] == pytest.approx(threshold_db + 2, abs=5)
    assert details["level_db"] == min(85, details["threshold_db"] + 60)


@pytest.mark.parametrize("threshold_db", [75, 120])
def test_someone_who_cannot_hear_goes_on_with_rest_alone_and_comes_up_for_review(
    tmp_path, threshold_db
):
    with station(tmp_path, Scene(profile=Profile(threshold_db=threshold_db))) as box:
        result, path = attend(box, short(sounds=10))
        assert box.store.visits.get(1).awaits_review
    assert (result.outcome, result.caused_by, result.behaviour) == ("no_referral", ["rest"], None)
    assert Code.HEARING_TOO_POOR in codes(result, Severity.WARNING)
    assert "task_not_done" in result.advice.because
    assert not {"standard", "practice_standard"} & set(
        erpscreen.read_recording(path).event_counts()
    )


def test_repeating_a_failed_hearing_check_brings_the_sounds_back_and_leaves_no_warning(tmp_path):
    with station(tmp_path, Scene(profile=Profile(threshold_db=120))) as box:

        def plug_the_headphones_in(visit):
            box.hardware.patient.profile = Profile()
            visit.command("repeat")

        nurse = once(lambda v: v.step.name == "rest" and v.phase == "ready", plug_the_headphones_in)
        result, _ = attend(box, short(3, sounds=10), nurse)
    assert result.behaviour.targets == 3
    assert not result.has(Code.HEARING_TOO_POOR)


@pytest.mark.parametrize("is_put_right", [False, True])
def test_a_loose_electrode_is_named_once_in_the_result_unless_it_was_put_right(
    tmp_path, is_put_right
):
    nurse = once(lambda v: is_put_right and v.phase == "review", lambda v: v.command("repeat"))
    with station(tmp_path, Scene(conditions=Conditions(loose_electrode="P3"))) as box:
        result, _ = attend(box, short(), nurse)
    warned = [f.figures for f in result.findings if f.code is Code.CONTACT_WARNED]
    assert warned == ([] if is_put_right else [{"step": "contact", "electrodes": ["P3"]}])
    assert bool(result.quality["P3"].problem) != is_put_right


def test_every_warning_that_the_nurse_saw_during_a_doze_reaches_the_report(tmp_path):
    shown = set()

    def nurse(visit):
        if visit.step.name == "rest":
            shown.update(map(str, filter(None, (visit.step.prompt, visit.message))))
        simulated_nurse(visit)

    sleeper = replace(Profile.draw("healthy", np.random.default_rng(0)), dozes_s=(0, np.inf))
    with station(tmp_path, Scene(profile=sleeper)) as box:
        result, _ = attend(box, short(90), nurse)
    assert result.rest.drowsy_share == 0  # no alpha was ever there to drop out
    report = " ".join(erpscreen.report.render_report(result).split())
    assert any("drowsy" in text for text in shown)
    assert all(text in " ".join(result.warnings) for text in shown)
    assert "The patient may be drowsy" in report
    assert not re.search(r"(?i)drowsy: 0%", report)


def test_a_task_that_was_cut_short_is_not_blamed_on_the_headphones(tmp_path):
    """Faint responses stand for those that a few trials leave hidden in the noise."""
    faint = Profile(sensory_gain=0.01, slow_uv=0)
    protocol = load_protocol("outpatient").model_copy(update={"rest_s": 40, "open_eyes_s": 0})
    nurse = once(during("oddball", 0.15), lambda visit: visit.end("interrupted"))
    with station(tmp_path, Scene(profile=faint)) as box:
        result, _ = attend(box, protocol, nurse)
    assert result.quality["Cz"].trials["standard"].clean >= 20
    assert result.has(Code.TOO_FEW_TRIALS)
    assert "headphones" not in " ".join(result.warnings)


def test_a_dead_button_is_found_before_it_can_pass_for_deafness(tmp_path):
    nurse, seen = reviews()
    with station(tmp_path, Scene(conditions=Conditions(button_works=False))) as box:
        result, _ = attend(box, short(sounds=10), nurse)
    assert "Check the button" in seen["hearing"]
    assert Code.HEARING_UNTESTED in codes(result, Severity.WARNING)
    assert result.outcome == "no_referral"


def test_a_button_that_dies_later_is_caught_in_practice_and_is_not_dementia(tmp_path):
    note, seen = reviews()
    with station(tmp_path) as box:

        def nurse(visit):
            if visit.step.name == "rest":
                box.hardware.patient.conditions = Conditions(button_works=False)
            note(visit)

        result, _ = attend(box, short(60, sounds=100), nurse)
    assert "No press was seen" in seen["practice"]
    assert (result.behaviour.button, result.outcome) == ("dead", "no_referral")


@pytest.mark.parametrize("step", ["practice", "oddball"])
def test_someone_who_answers_no_target_on_a_button_that_worked_is_not_cleared(tmp_path, step):
    """They stop answering at this step. If it is the practice, the nurse gives the task up."""
    with station(tmp_path) as box:

        def nurse(visit):
            if visit.step.name == step:
                box.hardware.patient.profile = Profile(hit_rate=0)
            if step == "practice" and visit.step.name == "oddball":
                visit.command("skip")
            else:
                simulated_nurse(visit)

        unworried = INTAKE.model_copy(update={"concern": False})
        result, _ = attend(box, short(60, sounds=40), nurse, unworried)
        record_memory(box.store, 1, AnimalNaming(animals=20), "nurse")
        advice = box.store.visits.get(1).advice
    assert (result.outcome, advice.code, advice.because) == (
        "no_referral",
        "assess",
        ["task_not_done"],
    )


def test_the_contact_check_names_the_electrode_to_fix(tmp_path):
    note, seen = reviews()
    with station(tmp_path) as box:

        def nurse(visit):
            box.hardware.patient.ohms[[3, 5]] = 300_000, 40_000
            note(visit)

        attend(box, short(3), nurse)
    assert (
        seen["contact"]
        == "Pz. Not touching: part the hair and add gel. P4. Weak contact: add a little gel."
    )


def test_ear_clips_that_fall_off_give_no_score(tmp_path):
    scene = Scene()
    nurse = once(during("rest", 0.05), lambda _: setattr(scene.faults, "railed", tuple(range(7))))
    with station(tmp_path, scene) as box:
        result, _ = attend(box, short(60), nurse)
    assert result.outcome == "no_result"
    assert {Code.MOSTLY_RAILED, Code.MOSTLY_FLAT} & set(codes(result, Severity.REFUSAL))


@pytest.mark.parametrize("channels", [8, 16])
@pytest.mark.parametrize("trouble", ["unplug", "dead board", "reset"])
def test_a_visit_survives_losing_the_amplifier(tmp_path, trouble, channels):
    scene, times = Scene(conditions=Conditions(noise=False), faults=Faults(rate_error=0.004)), []
    with station(tmp_path, scene, channels=channels) as box:

        def lose(visit):
            times.extend([visit.session.now_s, visit.session.recorder.conversions / 251])
            if trouble == "unplug":
                box.hardware.board.unplug()
            scene.faults.silence_s = (times[0], times[0] + 20) if trouble == "dead board" else None
            scene.faults.reset_at_s = times[0] if trouble == "reset" else None

        trip = once(during("oddball"), lose)

        def nurse(visit):
            if times and visit.session.now_s > times[0] + 20:
                box.hardware.board.plug_in()
            trip(visit)

        result, path = attend(box, short(3, sounds=100), nurse)
    gap = max(
        (e for e in erpscreen.read_recording(path).events if e.label == "BAD_gap"),
        key=lambda e: e.duration_s,
    )
    assert gap.onset_s > times[1] - 0.5
    assert gap.duration_s > (3 if trouble == "reset" else 20)
    assert result.erp["Pz"].difference.latency_ms == pytest.approx(true_p300(Profile())[0], abs=4)
    assert result.behaviour.hit_rate == 1


def test_an_amplifier_that_never_returns_ends_the_visit_without_a_score(tmp_path):
    with station(tmp_path) as box:
        nurse = once(during("rest", 0.3), lambda _: box.hardware.board.unplug())
        result, _ = attend(box, short(60), nurse)
        assert box.store.visits.get(1).status == "interrupted"
    assert result.outcome == "no_result"
    assert result.rest.recorded_s == pytest.approx(18, abs=1)


def test_a_sound_card_that_stops_pauses_the_visit(tmp_path):
    messages = set()
    with station(tmp_path) as box:
        trip = once(during("oddball"), lambda _: box.hardware.speaker.close())
        _, path = attend(box, short(3, sounds=30), lambda v: (messages.add(v.message), trip(v)))
    assert any("sound output has stopped" in message for message in messages)
    assert erpscreen.read_recording(path).event_counts()["target"] == 9


def test_nothing_is_sent_to_the_board_while_it_records(tmp_path):
    sent = []
    with station(tmp_path) as box:

        def nurse(visit):
            if visit.step.name != "contact":
                sent.append(len(box.hardware.board.received))
            simulated_nurse(visit)

        attend(box, short(3, sounds=10), nurse)
    assert np.ptp(sent) == 0
