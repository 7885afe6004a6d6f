"""The files of a stored visit, and how they are to be read."""

from dataclasses import replace
from pathlib import Path

from erpscreen.appliance.records.store import Store
from erpscreen.appliance.records.visits import RECORDING, UPLOADS
from erpscreen.decision.visit import StoredVisit
from erpscreen.pipeline.options import Options


def sources(store: Store, visit: StoredVisit) -> tuple[list[Path], Options]:
    """Return the paths of a visit's recordings, and the options to read them with."""
    folder, details = store.visits.folder(visit.id), visit.details
    paths = [folder / UPLOADS / name for name in details.get("files", ())]
    tables = {kind: folder / name for kind, name in details.get("tables", {}).items()}
    options = replace(
        Options(**details.get("options", {})), mri=tables.get("mri"), pet=tables.get("pet")
    )
    if not paths and (folder / RECORDING).exists():
        paths = [folder / RECORDING]
        options = replace(options, protocol=visit.protocol.split()[0])  # release 1's files lack it
    return paths, options
