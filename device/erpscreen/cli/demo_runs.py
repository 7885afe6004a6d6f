"""The two forms of the demo: on the web page, and headless."""

import copy
import secrets
import sys
import tempfile
import threading
import webbrowser
from contextlib import closing
from pathlib import Path

from erpscreen.appliance.equipment.settings import Settings, save_settings
from erpscreen.appliance.records.cognition import AnimalNaming, record_memory
from erpscreen.appliance.records.particulars import Intake
from erpscreen.appliance.records.store import Store, exclusive
from erpscreen.appliance.records.visits import RECORDING
from erpscreen.appliance.simulation.profile import PatientKind
from erpscreen.appliance.simulation.rig import Rig, Scene, simulated_nurse
from erpscreen.appliance.visit.state_machine import Visit
from erpscreen.appliance.visit.station import Station
from erpscreen.cli.console import say
from erpscreen.decision.result import Result
from erpscreen.errors import InputError
from erpscreen.model.bundle import Bundle

# What each simulated patient tells the nurse: whether anyone is worried, and how many animals they name.
# Nothing is made up about the real person whose recording is replayed.
_MEMORY_ANSWERS: dict[PatientKind, tuple[bool, int]] = {
    "healthy": (False, 19),
    "mci": (True, 14),
    "impaired": (True, 9),
    "drowsy": (False, 19),
    "deaf": (False, 19),
    "unresponsive": (False, 19),
}


def prepare_data_folder(data: Path | None, settings: Settings) -> Path:
    """Return the demo's data folder, with these settings saved. A real device's is refused."""
    root = (data or Path(tempfile.mkdtemp(prefix="erpscreen-demo-"))).absolute()
    with exclusive(root), closing(Store(root)) as store:
        if store.database.rows(
            "SELECT 1 FROM users UNION SELECT 1 FROM visits WHERE NOT simulated"
        ):
            raise InputError(
                f"{root} belongs to a device in use; give the demo a folder of its own."
            )
        save_settings(store, settings)
    return root


def run_headless(
    root: Path, scene: Scene, patient: PatientKind, bundle: Bundle
) -> tuple[Result, Path | None]:
    """Run one simulated visit, and return its result and its recording's path, if it has one."""
    announced: list[str] = []

    def narrate(visit: Visit) -> None:
        if visit.phase == "running" and visit.step.name not in announced:
            announced.append(visit.step.name)
            say(
                f"SIMULATED visit, minute {visit.session.now_s / 60:2.0f}: {announced[-1]}",
                aside=True,
            )
        simulated_nurse(visit)

    with closing(Station(root, Rig(lambda: scene), lambda: bundle)) as station:
        is_worried, animals = (None, None) if scene.replay else _MEMORY_ANSWERS[patient]
        intake = Intake(
            code=f"SIM-{scene.seed}",
            age=scene.profile.age,
            consent=True,
            concern=is_worried,
            sudden_onset=False,
            schooling_years=12,
        )
        visit_id = station.begin(intake, "demo", seed=scene.seed)
        record_memory(station.store, visit_id, AnimalNaming(animals=animals), "demo")
        recording = station.store.visits.folder(visit_id) / RECORDING
        result = station.run(narrate)
    return result, recording if recording.exists() else None


def serve_page(root: Path, scene: Scene, model: Bundle | None, *, port: int, speed: float) -> None:
    """Serve the page on simulated hardware, and print a link that signs in."""
    from erpscreen.appliance.web.context import Device
    from erpscreen.appliance.web.server import Address, serve

    def next_visit() -> Scene:
        scene.seed += 1  # the same person, on another day
        return copy.copy(scene)

    def sign_in(device: Device, url: str) -> None:
        device.demo_key = secrets.token_urlsafe(24)
        link = f"{url}/login?key={device.demo_key}"
        say(f"Open {link}\nStop the demo with Ctrl-C.")
        if sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()

    rig = Rig(next_visit, speed=speed)
    serve(
        root, rig, Address(port=port), lambda text: say(text, aside=True), demo=sign_in, model=model
    )
