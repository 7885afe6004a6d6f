"""`demo` and `emulate`: the product without any hardware."""

import dataclasses
import signal
import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from pydantic import TypeAdapter, ValidationError

from erpscreen import api
from erpscreen.appliance.protocols.names import ProtocolName
from erpscreen.appliance.simulation.patient import Conditions
from erpscreen.appliance.simulation.profile import PatientKind, draw_patient
from erpscreen.appliance.simulation.rig import Scene, usual_faults
from erpscreen.cli.console import Json, report, say
from erpscreen.cli.text import advice_lines, result_text
from erpscreen.errors import InputError, first_problem, join_names
from erpscreen.recording.electrodes import MONTAGES
from erpscreen_bridge.registry import AMPLIFIERS, DEFAULT_AMPLIFIER, AmplifierName

Patient = Annotated[PatientKind, typer.Option(help="The simulated patient.")]
LooseElectrode = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Such as Pz. It is loose until the contact is checked again."
    ),
]
Amplifier = Annotated[AmplifierName, typer.Option(help="The amplifier to emulate.")]
ChannelCount = Annotated[int, typer.Option("--channels", help="8, or 16 for a Cyton with a Daisy.")]
Replay = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Play this as the ongoing EEG, or its averages as the ERP."),
]
Fault = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Such as loss=0.008; see docs/simulation.md."),
]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same patient.")]
_MAX_LOSS = 0.051  # every second has its cluster of gaps by then


def make_scene(
    patient: PatientKind,
    seed: int,
    replay: Path | None,
    faults: list[str] | None,
    loose: str | None,
) -> Scene:
    """Return the simulated patient and the link's faults, from the command's options."""
    fields = dataclasses.asdict(usual_faults())
    for fault in faults or ():
        name, _, value = fault.partition("=")
        if name not in fields:
            raise InputError(f"There is no fault {name!r}; choose from {join_names(fields, 30)}.")
        fields[name] = _fault_value(name, value or "true")
    try:
        checked = TypeAdapter(type(usual_faults())).validate_python(fields)
    except ValidationError as error:
        raise InputError(
            f"--fault cannot take that value ({first_problem(error)}); see docs/simulation.md."
        ) from None
    if abs(checked.rate_error) > 0.025 or not all(0 <= channel < 16 for channel in checked.railed):
        raise InputError(
            "--fault takes a rate_error within 0.025, and railed channels from 0 to 15."
        )
    if checked.loss > _MAX_LOSS:
        say(f"Warning: loss is a share, and the link loses at most {_MAX_LOSS}.", aside=True)
    return Scene(
        profile=draw_patient(patient, np.random.default_rng(seed)),
        conditions=Conditions(loose_electrode=loose),
        faults=checked,
        replay=api.read_recording(replay) if replay else None,
        seed=seed,
    )


def _fault_value(name: str, text: str) -> Any:
    if name == "long_gaps":
        return [gap.split(":") for gap in text.split(",")]
    if name in ("railed", "silence_s"):
        return text.replace(":", ",").split(",")
    return text


def _check_montage(amplifier: str, channels: int, loose: str | None) -> None:
    counts = AMPLIFIERS[amplifier].channel_counts
    if channels not in counts:
        choices = " or ".join(map(str, counts))
        raise InputError(f"--channels must be {choices} with the {amplifier.capitalize()}.")
    if loose and loose not in MONTAGES[channels]:
        raise InputError(f"--loose-electrode must be one of {', '.join(MONTAGES[channels])}.")


def demo(
    headless: Annotated[
        bool, typer.Option("--headless", help="Run one visit without the page, and print it.")
    ] = False,
    patient: Patient = "healthy",
    loose_electrode: LooseElectrode = None,
    protocol: Annotated[ProtocolName, typer.Option()] = "outpatient",
    amplifier: Amplifier = DEFAULT_AMPLIFIER,
    channels: ChannelCount = 8,
    replay: Replay = None,
    fault: Fault = None,
    seed: Seed = 0,
    model: Annotated[Path | None, typer.Option(metavar="BUNDLE", help="Another model.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new temporary folder.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Default: any free one.")] = 0,
    speed: Annotated[float, typer.Option(min=0.1, help="On the page: times real time.")] = 10,
    as_json: Json = False,
) -> None:
    """Run a whole visit with a simulated patient on the emulated amplifier."""
    from erpscreen.appliance.equipment.settings import Settings
    from erpscreen.cli import demo_runs

    _check_montage(amplifier, channels, loose_electrode)
    scene, bundle = (
        make_scene(patient, seed, replay, fault, loose_electrode),
        api.load_bundle(model),
    )
    settings = {"amplifier": amplifier, "channels": channels, "protocol": protocol}
    root = demo_runs.prepare_data_folder(data, Settings.model_validate(settings))
    if not (headless or as_json):
        demo_runs.serve_page(root, scene, bundle if model else None, port=port, speed=speed)
        return
    result, recording = demo_runs.run_headless(root, scene, patient, bundle)
    lines = [result_text(result)]
    if recording:
        lines.append(f"The recording is {recording}")
    lines += advice_lines(result)  # again, as the first has scrolled away
    fields = result.to_dict() | {"recording": str(recording) if recording else None}
    report(as_json, "\n".join(lines), fields)


def emulate(
    amplifier: Amplifier = DEFAULT_AMPLIFIER,
    channels: ChannelCount = 8,
    patient: Patient = "healthy",
    loose_electrode: LooseElectrode = None,
    replay: Replay = None,
    fault: Fault = None,
    seed: Seed = 0,
    link: Annotated[Path | None, typer.Option(help="A fixed name for the port.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop after so long.")] = None,
    as_json: Json = False,
) -> None:
    """Emulate an amplifier on a pseudo-terminal, in real time, and print the port."""
    from erpscreen_bridge import VirtualClock

    _check_montage(amplifier, channels, loose_electrode)
    scene = make_scene(patient, seed, replay, fault, loose_electrode)
    if link and (link.is_symlink() or link.exists()):
        raise InputError(f"{link} exists already; remove it, or give --link another name.")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with tempfile.TemporaryDirectory(prefix="erpscreen-") as folder:
        person, board = scene.build(amplifier, channels, link or Path(folder) / "amplifier")
        try:
            person.instruct("rest")
            port = str(board.path.resolve())
            say(f"A SIMULATED {amplifier} is running. Stop it with Ctrl-C.", aside=True)
            report(as_json, port, {"port": port, "amplifier": amplifier, "simulated": True})
            clock = VirtualClock(speed=1)
            clock.followers.append(board.advance)
            while seconds is None or clock.now() < seconds:
                clock.sleep(0.016)
        finally:
            board.unplug()
