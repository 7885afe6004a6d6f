import runpy

import pytest

from support import ROOT, need


@pytest.fixture(scope="module")
def circuit():
    need("ngspice")
    return runpy.run_path(ROOT / "hardware" / "tolerances.py")


@pytest.mark.parametrize("seed", range(3))
def test_the_trigger_circuit_answers_a_safe_burst_and_not_noise(circuit, seed):
    """`make circuit` tries a hundred builds."""
    assert circuit["simulate"](0, seed) is None
    for sensitivity in (90, 120):
        assert circuit["is_usable"](circuit["simulate"](circuit["burst_volts"](sensitivity), seed))
