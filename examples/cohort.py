"""From a public cohort in MNE to a table, a plot and a retrained bundle.

    python examples/cohort.py DS004504 OUT [--people N]

DS004504 is that dataset's folder. It needs the train extra, and pandas.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import pandas as pd

import erpscreen

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("dataset", type=Path)
parser.add_argument("out", type=Path)
parser.add_argument("--people", type=int, default=99, help="at most so many of each group")
arguments = parser.parse_args()
dataset, out, cohort = arguments.dataset, arguments.out, arguments.out / "prepared"
mne.set_log_level("error")

# 1. Choose the people: A is Alzheimer's disease, and C is a control.
people = pd.read_csv(dataset / "participants.tsv", sep="\t")
people = people[people.Group.isin(["A", "C"])].groupby("Group").head(arguments.people)

# 2. Prepare each recording in MNE, screen it, and keep it for training.
model, rows = erpscreen.load_bundle(), []
for name in people.participant_id:
    (path,) = (p for p in dataset.glob(f"{name}/eeg/*_eeg.*") if p.suffix in (".edf", ".set"))
    raw = mne.io.read_raw(path).crop(tmax=120).load_data()
    raw.annotations.append(0, 5, "BAD_settling")
    result = erpscreen.screen(raw, model=model)
    rows.append(result.to_row())
    (cohort / name / "eeg").mkdir(parents=True, exist_ok=True)
    raw.save(cohort / name / "eeg" / f"{path.stem}.fif", overwrite=True)
erpscreen.write_report(result, out / f"{name}.pdf", raw, model=model)

# 3. A table, and a plot. The shipped model was trained on these people, so plot a measure, not its score.
table = pd.DataFrame(rows).merge(people, on="participant_id")
table.to_csv(out / "measures.tsv", sep="\t", index=False, na_rep="n/a")
figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
for group, label, marker in (("C", "Controls", "o"), ("A", "Alzheimer's disease", "^")):
    among = table[table.Group == group]
    axes.scatter(among.centre_hz, among.theta_alpha_ratio, marker=marker, label=label)
axes.set(xlabel="The rhythm's frequency (Hz)", ylabel="Theta/alpha ratio", yscale="log")
axes.legend()
figure.savefig(out / "rhythms.png")

# 4. Retrain on the prepared recordings. Leave out the last three options for figures to quote.
people.to_csv(cohort / "participants.tsv", sep="\t", index=False)
# Under the dataset's own name, these people are known to be those that the shipped model has seen.
(cohort / "dataset_description.json").write_bytes(
    (dataset / "dataset_description.json").read_bytes()
)
fit = [sys.executable, "-m", "erpscreen_train", "fit", cohort, "--out", out / "mine.bundle"]
subprocess.run([*fit, "--version=2.0", "--folds=3", "--repeats=1", "--shuffles=0"], check=True)
print(erpscreen.screen(raw, model=out / "mine.bundle"))
