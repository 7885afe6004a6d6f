from contextlib import closing

import pytest
from scipy.stats import binom

from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.referrals import Alarm, _at_least, referrals
from erpscreen.appliance.records.store import Store
from erpscreen.decision.outcome import unmeasured

CARD = {"sensitivity": 0.7, "false_referrals": 0.05}


def add(store, bundle, outcomes, *, simulated=False, code=None):
    with store.database.transaction():
        for outcome in outcomes:
            count = len(store.visits.search(limit=999))
            intake = Intake(code=code or f"P-{count}", age=70, consent=True)
            visit = store.visits.begin(
                intake, protocol="test", operator="nurse", simulated=simulated
            )
            result = unmeasured(bundle, [], simulated=simulated).model_copy(
                update={"outcome": outcome}
            )
            store.finish(visit, "completed", result, {})


@pytest.mark.parametrize(
    ("referred", "cleared", "undecided", "alarms"),
    [
        (5, 30, 5, []),
        (20, 20, 0, [Alarm.TOO_MANY]),
        (12, 2, 0, []),
        (0, 60, 0, [Alarm.TOO_FEW]),
        (3, 8, 25, [Alarm.UNDECIDED]),
    ],
)
def test_an_implausible_rate_is_flagged(tmp_path, bundle, referred, cleared, undecided, alarms):
    with closing(Store(tmp_path)) as store:
        add(
            store,
            bundle,
            ["refer"] * referred + ["no_referral"] * cleared + ["inconclusive"] * undecided,
        )
        found = referrals(store, CARD)
    assert found.alarms == alarms
    assert (found.referred, sum(month.refer for month in found.months)) == (referred, referred)


def test_simulated_visits_and_one_persons_repeats_raise_no_alarm(tmp_path, bundle):
    with closing(Store(tmp_path)) as store:
        add(store, bundle, ["refer"] * 25, simulated=True)
        assert referrals(store, CARD).simulated
        add(store, bundle, ["refer"] * 25, code="SAME")
        add(store, bundle, ["no_referral"] * 25 + ["no_result"])
        found = referrals(store, CARD)
    assert (found.simulated, found.people, found.referred, found.alarms) == (False, 26, 1, [])


def test_the_tail_is_scipys():
    assert _at_least(17, 60, 0.2) == pytest.approx(binom.sf(16, 60, 0.2))
