"""Sign-offs that release 2 stored."""

import sqlite3
from contextlib import closing

import pytest

import erpscreen
from erpscreen.appliance.records.particulars import Filters, Intake
from erpscreen.appliance.records.report_context import result_with_context
from erpscreen.appliance.records.store import DATABASE, Store
from erpscreen.report.summary import summary
from support.signals import recording, scalp_eeg


@pytest.mark.parametrize(
    ("decision", "stands", "moca", "needs_another_look"),
    [
        ("no_referral", 1, 29, False),
        ("no_referral", 1, 12, True),
        ("refer", 1, 12, False),
        ("refer", 0, 29, True),
    ],
)
def test_an_old_decision_comes_into_view_and_a_low_score_reopens_it(
    tmp_path, bundle, decision, stands, moca, needs_another_look
):
    result = erpscreen.screen(recording(scalp_eeg()), model=bundle)
    with closing(Store(tmp_path)) as store:
        for code in ("A", "DAMAGED"):
            intake = Intake(code=code, age=70, consent=True)
            store.finish(
                store.visits.begin(intake, protocol="p", operator="o", simulated=False),
                "completed",
                result,
                {},
            )
    with closing(sqlite3.connect(tmp_path / DATABASE)) as old:
        old.executescript(f"""
            ALTER TABLE patients DROP COLUMN diagnosed_on;
            DROP INDEX results_without_causes;
            ALTER TABLE results DROP COLUMN causes;
            ALTER TABLE reviews DROP COLUMN advice;
            ALTER TABLE reviews DROP COLUMN person;
            ALTER TABLE cognitive_scores DROP COLUMN visit_id;
            UPDATE visits SET details = json_remove(details, '$.memory');
            UPDATE results SET content = x'00' WHERE id = 2;
            INSERT INTO reviews VALUES (1, 1, 1, '2026-01-01', 'doctor', '{decision}', 'seen', {stands});
            INSERT INTO cognitive_scores VALUES (1, 'A', 'MoCA', {moca}, date());
            PRAGMA user_version = 2;
        """)
    with closing(Store(tmp_path)) as store:
        visit = store.visits.get(1)
        assert (visit.decision, visit.needs_another_look) == (decision, needs_another_look)
        assert visit.advice.code == ("refer" if moca == 12 else "assess")
        assert visit.reviews[0].comment == "seen"
        assert "Signed off by doctor" in summary(*result_with_context(store, visit, None))
        assert store.visits.get(2).advice.because[0] == "recording_undecided"
        # One at a time, so that the filter has to look past a batch without a match.
        assert store.visits.search("", Filters(action=visit.reviews[0].action), limit=1) == [visit]


def test_an_undated_diagnosis_gets_the_day_when_it_was_entered_or_else_of_the_last_visit(tmp_path):
    with closing(Store(tmp_path)) as store:
        for code, day in (
            ("A", "2025-01-01"),
            ("B", "2025-02-01"),
            ("B", "2025-03-01"),
            ("C", "2025-04-01"),
        ):
            intake = Intake(code=code, age=70, consent=True)
            store.visits.begin(
                intake, protocol="p", operator="o", simulated=False, recorded_at=f"{day}T09:00:00"
            )
    with closing(sqlite3.connect(tmp_path / DATABASE)) as old:
        old.executescript("""
            ALTER TABLE patients DROP COLUMN diagnosed_on;
            UPDATE patients SET diagnosis = 'mci' WHERE code != 'C';
            INSERT INTO audit VALUES (NULL, '2025-06-07T10:00:00', 'doctor', 'change diagnosis', 'visit 1');
            INSERT INTO audit VALUES (NULL, '2025-08-09T10:00:00', 'doctor', 'view', 'visit 1');
            PRAGMA user_version = 3;
        """)
    with closing(Store(tmp_path)) as store:
        days = [str(store.patients.get(code).diagnosed_on) for code in "ABC"]
    assert days == ["2025-06-07", "2025-03-01", "None"]
