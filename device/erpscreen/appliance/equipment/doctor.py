"""Check each part of a device, and say how to fix it."""

import tempfile
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from pydantic import BaseModel, SkipValidation

from erpscreen.appliance.equipment.checks import StoppedError, open_checks
from erpscreen.appliance.equipment.hardware import Hardware
from erpscreen.appliance.records.store import DATABASE, Store
from erpscreen.errors import DeviceError, ErpscreenError
from erpscreen.i18n import message_of
from erpscreen.model.registry import ModelRegistry
from erpscreen_bridge import AmplifierError


class Check(BaseModel):
    name: str
    ok: bool
    detail: SkipValidation[str]  # validation would turn a Message into a plain string


def run_checks(
    root: Path,
    hardware: Hardware,
    *,
    tone: bool,
    dummy_load: bool,
    press: bool = False,
    tell: Callable[[str], None] = lambda _: None,
) -> list[Check]:
    """Run each check, and return the results. No database is made in a folder that lacks one."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Store(root if (root / DATABASE).exists() else Path(scratch))) as store,
        open_checks(store, hardware, tell) as equipment,
    ):
        checks: dict[str, Callable[[], str]] = {
            "amplifier": equipment.amplifier,
            "audio": equipment.tone if tone else equipment.audio,
            "trigger": equipment.trigger,
            "button": partial(equipment.button, press=press),
        }
        if dummy_load:
            checks["dummy load"] = equipment.dummy_load
        registry = ModelRegistry(root, simulated=hardware.simulated, careful=True)
        checks["model"] = partial(_check_model, registry)
        checks["disk"] = partial(_check_disk, store, is_new=store.root != root)
        checks["clock"] = partial(_check_clock, store)
        return [
            run_check(name, check, equipment.session.disconnect) for name, check in checks.items()
        ]


def run_check(name: str, check: Callable[[], str], disconnect: Callable[[], None]) -> Check:
    """Run one check, and return its result.

    An amplifier that fails is disconnected, so that it does not fail the next check too.
    """
    try:
        return Check(name=name, ok=True, detail=check())
    except StoppedError:
        raise
    except (ErpscreenError, AmplifierError) as error:
        if isinstance(error, AmplifierError):
            disconnect()
        return Check(name=name, ok=False, detail=message_of(error))


def _check_model(registry: ModelRegistry) -> str:
    manifest = registry.active().manifest
    if registry.problems:
        raise DeviceError(registry.problems[0])
    return f"{manifest.name} {manifest.version} is trusted and gives its known answers."


def _check_disk(store: Store, *, is_new: bool) -> str:
    store.require_space()
    if store.database.rows("PRAGMA quick_check")[0][0] != "ok":
        raise DeviceError("The database is damaged; restore a backup onto a new card.")
    database = "there is no database yet" if is_new else "the database is sound"
    return f"{store.free_bytes() / 1e9:.1f} GB are free, and {database}."


def _check_clock(store: Store) -> str:
    if not store.clock.confirmed:
        raise DeviceError(
            f"The date, {store.clock.now()[:10]}, has not been confirmed since power-on; confirm it "
            "on the page when starting a visit, or in Settings."
        )
    return f"{store.clock.now()}, confirmed."
