"""The `calibrate` command."""

from pathlib import Path
from typing import Annotated

import typer
from pydantic import TypeAdapter, ValidationError

from erpscreen.cli.console import Json, report, say
from erpscreen.errors import InputError
from erpscreen.filesystem import write_atomically
from erpscreen.model.bundle import load_bundle, pack
from erpscreen.model.manifest import Version
from erpscreen.pipeline.options import Options
from erpscreen_train.cli import options
from erpscreen_train.recipe import Labels, Thresholds


def calibrate(
    bundle: Annotated[Path, typer.Argument(metavar="BUNDLE", help="See `erpscreen model show`.")],
    cohorts: Annotated[
        list[Path], typer.Argument(metavar="COHORT...", help="BIDS folders of one site's controls.")
    ],
    out: Annotated[Path, typer.Option("--out", "-o", help="The new bundle.")] = Path("site.bundle"),
    site: Annotated[str, typer.Option(help="Its name on the card; default: the folder's.")] = "",
    false_referrals: Annotated[
        float, typer.Option(min=0.001, max=0.2, help="The share of healthy people to refer.")
    ] = Thresholds().false_referrals,
    version: Annotated[str | None, typer.Option(help="Default: just above the bundle's.")] = None,
    label_column: options.LabelColumn = None,
    control: Annotated[
        list[str] | None, typer.Option(metavar="LABEL", help="The controls' label. Repeatable.")
    ] = None,
    min_clean_seconds: options.Seconds = Options.min_clean_seconds,
    jobs: options.Jobs = 0,
    cache: options.Cache = True,
    as_json: Json = False,
) -> None:
    """Set a bundle's thresholds and reference ranges from 20 or more of a site's controls."""
    options.require_writable(out)
    base = load_bundle(bundle)
    if out.resolve() == bundle.resolve():
        raise InputError("--out is the bundle itself, which would be lost; give a new name.")
    try:
        TypeAdapter(Version).validate_python(version or "1")
    except ValidationError:
        raise InputError(options.VERSION_RULE) from None
    from erpscreen_train.release import calibration

    classes = dict(Labels().classes)
    if control:
        classes["control"] = control
    try:
        labels = Labels(column=label_column, classes=classes)
    except ValidationError:
        raise InputError(
            "--control names the patients' label; give that of the controls."
        ) from None
    loading = options.Study(min_clean_seconds=min_clean_seconds, jobs=jobs, cache=cache).loading()
    controls, notes = calibration.site_controls(base, cohorts, labels, loading)
    manifest = calibration.calibrated_manifest(
        base,
        controls,
        Thresholds(false_referrals=false_referrals),
        site=site or ", ".join(dict.fromkeys(case.site for case in controls)),
        version=version or calibration.next_version(base.manifest.version),
        notes=notes,
    )
    for note in notes:
        say(f"Warning: {note}", aside=True)
    write_atomically(out, pack(manifest, base.networks))
    lines = [f"- {sentence}" for sentence in manifest.card["site"]]
    text = "\n".join([*lines, f"Wrote {out}. Sign it, and push it to that site's devices only."])
    report(as_json, text, {"path": str(out), "version": manifest.version, "card": manifest.card})
