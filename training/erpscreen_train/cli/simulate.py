"""The `simulate` command."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from erpscreen.cli.console import Json, print_json, say


def simulate(
    out: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new BIDS folder.")],
    people: Annotated[int, typer.Option(min=2, max=5000, help="Dealt evenly to the groups.")] = 60,
    mci: Annotated[bool, typer.Option("--mci", help="Add a third group, between the two.")] = False,
    imaging: Annotated[bool, typer.Option("--imaging", help="Add MRI and PET tables.")] = False,
    stimuli: Annotated[int, typer.Option(min=100, max=1000, help="Sounds in each visit.")] = 400,
    rest_seconds: Annotated[float, typer.Option(min=0, max=1800)] = 90,
    protocol: Annotated[
        Literal["outpatient", "adaptive", "published"], typer.Option(help="Whose sounds.")
    ] = "outpatient",
    seed: Annotated[int, typer.Option(min=0)] = 0,
    as_json: Json = False,
) -> None:
    """Write a labelled, SIMULATED oddball cohort."""
    from erpscreen_train.cohorts.simulated import write_cohort

    write_cohort(
        out,
        people=people,
        mci=mci,
        imaging=imaging,
        stimuli=stimuli,
        rest_s=rest_seconds,
        seed=seed,
        protocol=protocol,
    )
    if as_json:
        print_json({"path": str(out), "people": people, "simulated": True})
    else:
        say(f"Wrote {people} SIMULATED people to {out}.")
