"""Files that a browser sends."""

import os
import re
import shutil
from pathlib import Path

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from erpscreen.appliance.records.store import require_space
from erpscreen.errors import InputError
from erpscreen.filesystem import make_directory, sync_directory

INCOMING = "incoming"
"""Their folder in the data, which is emptied when the server starts."""


def safe_name(name: str) -> str:
    """Return the file name unchanged, or refuse it: companion files find each other by name."""
    if (
        not name.isprintable()
        or name[:1] in ("", ".")
        or re.search(r"[/\\]", name)
        or len(name.encode()) > 200
    ):
        raise InputError("That file's name cannot be used; rename it with letters and digits.")
    return name


async def save_body(request: Request, path: Path) -> None:
    """Stream the request's body to `path`, always leaving room on the disk for a whole visit."""
    require_space(
        shutil.disk_usage(path.parent).free, int(request.headers.get("content-length", 0))
    )
    try:
        with path.open("wb") as file:
            async for chunk in request.stream():
                await run_in_threadpool(file.write, chunk)
                require_space(shutil.disk_usage(path.parent).free)
            file.flush()
            await run_in_threadpool(os.fsync, file.fileno())
        await run_in_threadpool(sync_directory, path.parent)
    except BaseException:
        path.unlink(missing_ok=True)
        raise


async def receive(request: Request, root: Path, kind: str, name: str) -> None:
    """Keep the request's body as the one file of its kind, such as a backup, in place of any other."""
    forget_sent(root, kind)
    make_directory(root / INCOMING / kind)
    await save_body(request, root / INCOMING / kind / safe_name(name))


def sent_file(root: Path, kind: str) -> Path:
    for path in (root / INCOMING / kind).glob("*"):
        return path
    raise InputError("No file has been sent; choose one.")


def forget_sent(root: Path, kind: str) -> None:
    shutil.rmtree(root / INCOMING / kind, ignore_errors=True)
