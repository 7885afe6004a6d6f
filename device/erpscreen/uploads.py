"""Score files in a child process: uploads, and stored visits under a newer model.

A large or malformed file then cannot slow a recording down, or take the server with it.
"""

import dataclasses
import json
import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from erpscreen.bundles.bundle import Bundle, load_bundle
from erpscreen.decision.result import Result
from erpscreen.durable import sync_directory
from erpscreen.errors import DeviceError, ErpscreenError, InputError
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.formats.registry import SUFFIXES
from erpscreen.screening.options import Options
from erpscreen.screening.pipeline import Reader
from erpscreen.store.details import as_details, with_details
from erpscreen.store.records import Intake, StoredVisit
from erpscreen.store.sources import sources
from erpscreen.store.store import UPLOADS, Store

_TIMEOUT_S = 900
_ONE_AT_A_TIME = threading.Lock()
_SIDECARS = ("_events.tsv", "_channels.tsv")


def screen_apart(paths: Sequence[Path], options: Options, bundle: Bundle, code: str) -> Result:
    """`code` picks this person's row from an imaging table."""
    job = json.dumps([paths, dataclasses.asdict(options), bundle.path, code], default=str)
    try:
        with _ONE_AT_A_TIME:
            done = subprocess.run(
                [sys.executable, "-P", "-m", "erpscreen.uploads"],
                input=job.encode(),
                capture_output=True,
                timeout=_TIMEOUT_S,
            )
    except subprocess.TimeoutExpired:
        raise InputError("The file takes too long to read; export a shorter stretch.") from None
    if done.returncode:
        told = done.stdout.decode(errors="replace").strip()
        raise InputError(told or "The file could not be read; export it again as EDF.")
    return Result.model_validate_json(done.stdout)


def add_upload(
    store: Store,
    folder: Path,
    intake: Intake,
    operator: str,
    options: dict[str, Any],
    bundle: Bundle,
) -> int:
    """Make a visit of the files in a folder, which is moved into the store if they can be read."""
    names = [p.name for p in sorted(folder.iterdir()) if p.name.lower().endswith(SUFFIXES)]
    names = [name for name in names if not name.endswith(_SIDECARS)]
    if not names:
        raise InputError(f"None of the files is a recording; choose {', '.join(SUFFIXES)} files.")
    result = screen_apart(
        [folder / name for name in names], Options(**options), bundle, intake.code
    )
    details = {"files": names, "options": options, **as_details(intake.exclusions())}
    with store.database.transaction():
        visit_id = store.begin(
            intake, protocol="upload", operator=operator, simulated=result.simulated
        )
        shutil.rmtree(store.folder(visit_id) / UPLOADS, ignore_errors=True)  # left by a power cut
        folder.rename(store.folder(visit_id) / UPLOADS)
        sync_directory(store.folder(visit_id))
        store.finish(visit_id, "completed", with_details(result, details, "upload"), details)
    return visit_id


def score_again(store: Store, visit: StoredVisit, bundle: Bundle) -> int:
    """Add a result from this bundle. Earlier results stay as they are."""
    paths, options = sources(store, visit)
    if visit.status == "recording" or not paths:
        raise DeviceError("This visit has no finished recording to score.")
    result = screen_apart(paths, options, bundle, visit.code)
    return store.add_result(visit.id, with_details(result, visit.details, visit.protocol))


def _child() -> None:
    os.nice(10)
    paths, options, model, code = json.load(sys.stdin)
    try:
        visit = dataclasses.replace(VisitFiles.of(tuple(map(Path, paths))), participant=code)
        result = Reader.of(Options(**options)).screen(visit, load_bundle(Path(model)))
    except ErpscreenError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        sys.exit(2)
    anonymous = result.model_copy(update={"participant": None})
    sys.stdout.buffer.write(anonymous.model_dump_json().encode())


if __name__ == "__main__":
    _child()
