"""`screen` and `inspect`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from erpscreen import api
from erpscreen.cli import outputs
from erpscreen.cli.chosen_bundle import chosen_bundle
from erpscreen.cli.console import Json, print_error, print_json, progress, say
from erpscreen.cli.selection import find_visits, of_participants
from erpscreen.cli.text import LINES_KEY, inspection_text, result_line, result_text
from erpscreen.errors import InputError
from erpscreen.filesystem import data_directory
from erpscreen.findings.catalogue import NOTICE
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.model.bundle import Bundle
from erpscreen.model.registry import ModelRegistry
from erpscreen.pipeline.options import Options
from erpscreen.pipeline.parallel import in_parallel, screen_or_fail, usable_cores
from erpscreen.pipeline.screening import Pipeline


def _label_option(what: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        metavar="LABEL", help=f"The event label of {what}. Repeatable."
    )
    return option


Channels = Annotated[
    str,
    typer.Option(
        metavar="Fz,Cz,...",
        help="The electrodes to use, or names for unnamed channels in file order (- skips one), or LABEL=Fz.",
    ),
]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="The sample rate of a text file.")]
Unit = Annotated[str | None, typer.Option(help="The true unit of the samples: V, mV, uV or nV.")]


@outputs.with_outputs
def screen(
    output_files: outputs.Outputs,
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PATH...", help="The runs of one visit, or a folder."),
    ] = None,
    participant_label: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Screen only this participant of the folder. Repeatable."),
    ] = None,
    model: Annotated[Path | None, typer.Option(metavar="BUNDLE", help="Another model.")] = None,
    target: Annotated[list[str] | None, _label_option("target tones")] = None,
    standard: Annotated[list[str] | None, _label_option("standard tones")] = None,
    novel: Annotated[list[str] | None, _label_option("novel sounds")] = None,
    button: Annotated[list[str] | None, _label_option("button presses")] = None,
    rest: Annotated[list[str] | None, _label_option("the start of eyes-closed rest")] = None,
    ignore: Annotated[list[str] | None, _label_option("a mark that does not end the rest")] = None,
    assume_rest: Annotated[
        bool, typer.Option("--assume-rest", help="Take the whole file as eyes-closed rest.")
    ] = False,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME", help="The task's protocol, such as outpatient.")
    ] = None,
    delay_ms: Annotated[
        float, typer.Option(metavar="MS", help="How long after its mark each sound is heard.")
    ] = 0,
    channels: Channels = "",
    rate: Rate = None,
    unit: Unit = None,
    invert: Annotated[
        bool, typer.Option("--invert", help="The file holds reference minus scalp.")
    ] = False,
    min_clean_seconds: Annotated[
        float, typer.Option(metavar="N", help="The least clean rest that an expert needs.")
    ] = Options.min_clean_seconds,
    min_trials: Annotated[
        int, typer.Option(metavar="N", help="The least clean trials that an average needs.")
    ] = Options.min_trials,
    mri: Annotated[Path | None, typer.Option(metavar="FILE", help="MRI region volumes.")] = None,
    pet: Annotated[Path | None, typer.Option(metavar="FILE", help="PET region values.")] = None,
    cognition: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEST=SCORE",
            help="A recent score: mmse, moca, mini-cog, slums, rudas, iqcode, ad8, or animals named "
            "in a minute. Repeatable.",
        ),
    ] = None,
    concern: Annotated[
        Literal["yes", "no"] | None,
        typer.Option(
            case_sensitive=False, help="Is the patient, or someone close, worried about memory?"
        ),
    ] = None,
    sudden_onset: Annotated[
        bool, typer.Option("--sudden-onset", help="Confusion came on within days.")
    ] = False,
    schooling_years: Annotated[
        int | None, typer.Option(metavar="N", help="Years of schooling, for animals and SLUMS.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Visits to screen at once; default: one a core."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Screen a visit, or every visit in a folder."""
    pipeline = Pipeline.of(
        Options(
            target=target or (),
            standard=standard or (),
            novel=novel or (),
            button=button or (),
            rest=rest or (),
            ignore=ignore or (),
            assume_rest=assume_rest,
            protocol=protocol,
            delay_ms=delay_ms,
            channels=channels or (),
            rate_hz=rate,
            unit=unit,
            invert=invert,
            min_clean_seconds=min_clean_seconds,
            min_trials=min_trials,
            mri=mri,
            pet=pet,
            cognition=cognition or (),
            concern=None if concern is None else concern == "yes",
            sudden_onset=sudden_onset or None,
            schooling_years=schooling_years,
        )
    )
    paths, labels = paths or [], participant_label or []
    bundle = chosen_bundle(model, ModelRegistry(data_directory()))
    survey = find_visits(paths, pipeline, bundle, has_labels=bool(labels))
    visits, jobs = of_participants(survey.visits, labels), jobs or usable_cores()
    if len(visits) > 1 and any("" in table.people for table in pipeline.tables.values()):
        raise InputError("A table for many visits must name each person; add participant_id.")
    pipeline.check_person_fits(visits)
    output_files.check(len(visits))
    for skipped in survey.skipped:
        say(f"Not screened: {skipped}", aside=True)
    if output_files.out:
        from erpscreen.cli.folder import screen_into, source_name
        from erpscreen.report.derivative import Derivative

        source = source_name(paths, pipeline)
        derivative = Derivative(output_files.out, source, pipeline, bundle, output_files.language)
        # A dataset keeps its tables in phenotype/, and FreeSurfer's folder in derivatives/.
        folder = paths[0] if paths else (mri or pet or Path()).absolute().parent.parent
        is_whole = screen_into(
            derivative, survey, visits, folder=folder, jobs=jobs, as_json=as_json
        )
    else:
        is_whole = _print_results(
            pipeline, bundle, visits, output_files, jobs=jobs, as_json=as_json
        )
    if not is_whole:
        raise typer.Exit(2)


def _print_results(
    pipeline: Pipeline,
    bundle: Bundle,
    visits: Sequence[VisitFiles],
    output_files: outputs.Outputs,
    *,
    jobs: int,
    as_json: bool,
) -> bool:
    """Screen the visits, and return whether all could be read."""
    is_whole = True
    with in_parallel(partial(screen_or_fail, pipeline, bundle), visits, jobs) as results:
        for visit, result in progress(zip(visits, results, strict=True), "Screening", len(visits)):
            if isinstance(result, InputError):
                print_error(result)
                is_whole = False
                continue
            output_files.write(result, visit, pipeline, bundle)
            if as_json:
                print_json(result.to_dict())
                for warning in result.warnings:
                    say(f"Warning: {warning}", aside=True)
            else:
                say(result_text(result) if len(visits) == 1 else result_line(result))
    if len(visits) > 1 and not as_json:
        say(f"\n{LINES_KEY}\n{NOTICE}")
    return is_whole


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    channels: Channels = "",
    rate: Rate = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Show a file's channels, rate and events."""
    inspection = api.inspect(file, Options(channels=channels or (), rate_hz=rate, unit=unit))
    if as_json:
        print_json(inspection.model_dump(mode="json"))
    else:
        say(inspection_text(inspection))
    for warning in inspection.warnings:
        say(f"Warning: {warning}", aside=True)
