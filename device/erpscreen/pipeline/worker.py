"""Read users' files in a worker process.

A large or malformed file then cannot slow a recording down, or take the server with it.
"""

import dataclasses
import json
import os
import subprocess
import sys
import threading
from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum, auto
from pathlib import Path

from pydantic import BaseModel

from erpscreen.decision.result import Result
from erpscreen.errors import ErpscreenError, InputError
from erpscreen.formats.bids.sidecars import read_run
from erpscreen.formats.bids.visits import VisitFiles
from erpscreen.i18n import as_data, from_data, message_of
from erpscreen.model.bundle import Bundle, load_bundle
from erpscreen.pipeline.options import Options
from erpscreen.pipeline.preview import Preview, preview_runs
from erpscreen.pipeline.screening import Pipeline
from erpscreen.pipeline.traces import write_traces

_TIMEOUT_S = 900
_REFUSED = 2
"""The exit status with which the last line of the output is an error's message, as data."""
_ONE_AT_A_TIME = threading.Lock()


class _Job(StrEnum):
    SCREEN = auto()
    PREVIEW = auto()
    TRACE = auto()


class Screened(BaseModel):
    result: Result
    started_at: datetime | None
    """The start of the earliest run that has a date."""


def screen_in_worker(
    paths: Sequence[Path], options: Options, bundle: Bundle, code: str
) -> Screened:
    """Screen a visit in a worker process. `code` picks this person's row of an imaging table."""
    return Screened.model_validate_json(
        _run_in_worker(_Job.SCREEN, paths, options, bundle.path, code)
    )


def preview_in_worker(paths: Sequence[Path], options: Options) -> Preview:
    return Preview.model_validate_json(_run_in_worker(_Job.PREVIEW, paths, options))


def write_traces_in_worker(
    paths: Sequence[Path], options: Options, bundle: Bundle, folder: Path
) -> None:
    _run_in_worker(_Job.TRACE, paths, options, bundle.path, folder)


def _run_in_worker(
    job: _Job, paths: Sequence[Path], options: Options, *arguments: Path | str
) -> bytes:
    """Run a job in a worker process, and return its output. Its error is raised as InputError."""
    request = json.dumps([job, paths, dataclasses.asdict(options), arguments], default=str)
    try:
        with _ONE_AT_A_TIME:
            process = subprocess.run(
                [sys.executable, "-P", "-m", "erpscreen.pipeline.worker"],
                input=request.encode(),
                capture_output=True,
                timeout=_TIMEOUT_S,
            )
    except subprocess.TimeoutExpired:
        raise InputError("The file takes too long to read; export a shorter stretch.") from None
    if process.returncode:
        if process.returncode == _REFUSED and process.stdout:
            raise InputError(from_data(json.loads(process.stdout.splitlines()[-1])))
        raise InputError("The file could not be read; export it again as EDF.")
    return process.stdout


def _screen(paths: tuple[Path, ...], pipeline: Pipeline, model: str, code: str) -> Screened:
    visit = dataclasses.replace(VisitFiles.of(paths), participant=code)
    result = pipeline.screen(visit, load_bundle(Path(model)))
    dates = filter(None, (read_run(path, pipeline.reading).started_at for path in paths))
    anonymous = result.model_copy(update={"participant": None})
    return Screened(result=anonymous, started_at=min(dates, default=None))


def _do_job(job: _Job, paths: tuple[Path, ...], pipeline: Pipeline, arguments: list[str]) -> str:
    match job:
        case _Job.SCREEN:
            return _screen(paths, pipeline, *arguments).model_dump_json()
        case _Job.PREVIEW:
            return preview_runs(VisitFiles.of(paths).paths, pipeline).model_dump_json()
        case _Job.TRACE:
            model, folder = map(Path, arguments)
            recordings = pipeline.read(VisitFiles(tuple(paths)))
            write_traces(folder, recordings, pipeline, load_bundle(model).manifest.design.analysis)
            return ""


def _worker_main() -> None:
    os.nice(10)
    job, paths, options, arguments = json.load(sys.stdin)
    try:
        output = _do_job(
            _Job(job), tuple(map(Path, paths)), Pipeline.of(Options(**options)), arguments
        )
    except ErpscreenError as error:
        print(f"\n{json.dumps(as_data(message_of(error)))}")
        sys.exit(_REFUSED)
    sys.stdout.buffer.write(output.encode())


if __name__ == "__main__":
    _worker_main()
