"""examples/cohort.py, run as its manual says."""

import subprocess
import sys

import pandas as pd
import pytest

import erpscreen
from support import ROOT, person


@pytest.mark.long
def test_from_a_public_cohort_in_mne_to_a_table_a_plot_and_a_bundle(data, tmp_path):
    command = [sys.executable, ROOT / "examples/cohort.py", data / "ds004504", tmp_path]
    done = subprocess.run([*command, "--people", "6"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "measures.tsv", sep="\t")
    assert (len(table), table.clean_s.max() <= 115) == (12, True)
    ratios = table.groupby("Group").theta_alpha_ratio.median()
    assert ratios["A"] > ratios["C"]
    assert (tmp_path / "rhythms.png").read_bytes().startswith(b"\x89PNG")
    result = erpscreen.screen(person(data, 20), model=tmp_path / "mine.bundle")
    assert (result.model.version, result.score is not None) == ("2.0", True)
