"""The commands that run and look after a device."""

import socket
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from erpscreen.cli.audit import audit
from erpscreen.cli.console import Data, Json, report, say
from erpscreen.cli.data_folder import data_directory_or_warn, data_directory_to_change
from erpscreen.filesystem import data_directory

Emulate = Annotated[
    bool, typer.Option("--emulate", help="Use a SIMULATED patient, amplifier and sound card.")
]


def serve(
    host: Annotated[str, typer.Option(help="0.0.0.0 for the whole LAN.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 for any free one.")] = 8000,
    data: Data = None,
    tls: Annotated[bool, typer.Option("--tls", help="Use TLS even on loopback.")] = False,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another DNS name of this device.")
    ] = None,
    http_port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="Also redirect from here, and offer the certificate."),
    ] = None,
    emulate: Emulate = False,
    speed: Annotated[float, typer.Option(min=0.1, help="With --emulate: times real time.")] = 1,
) -> None:
    """Serve the clinic's page."""
    from erpscreen.appliance.equipment.hardware import Hardware, RealHardware
    from erpscreen.appliance.system.client import find_helper
    from erpscreen.appliance.web.server import Address, serve

    hardware: Hardware = RealHardware()
    if emulate:
        from erpscreen.appliance.simulation.rig import Rig, alternating_scenes

        hardware = Rig(alternating_scenes(), speed=speed)
    address = Address(host, port, tls, tuple(allow_host or ()), http_port)
    log = partial(say, aside=True)
    serve(data_directory(data), hardware, address, log, helper=find_helper())


def address(data: Data = None, as_json: Json = False) -> None:
    """Print the installed service's address, a QR code of it, and the fingerprint to trust."""
    import segno

    from erpscreen.appliance.system.fingerprints import format_fingerprint
    from erpscreen.appliance.system.paths import CERTIFICATES
    from erpscreen.appliance.web import tls
    from erpscreen.appliance.web.access_control import TRUST_PATH
    from erpscreen.appliance.web.addresses import lan_addresses, url

    hosts = [*lan_addresses(), f"{socket.gethostname().lower()}.local"]
    trust_url = url("http", hosts[0], 80) + TRUST_PATH
    pages = [url("https", host, 443) for host in hosts]
    is_card_image = data is None and CERTIFICATES.is_dir()
    root = CERTIFICATES if is_card_image else data_directory_or_warn(data)
    fingerprint = tls.authority(root).fingerprint
    if not as_json and (sys.stdout.encoding or "").lower() == "utf-8":
        segno.make(trust_url, micro=False).terminal(compact=True)
    lines = [
        f"On each tablet, scan this or open {trust_url}",
        f"The fingerprint to trust is {format_fingerprint(fingerprint)}",
        f"The page is {' or '.join(pages)}",
    ]
    if len(hosts) == 1:
        lines.append(
            "This device has no address yet; connect it, and run `sudo erpscreen address`."
        )
    report(
        as_json, "\n".join(lines), {"trust": trust_url, "pages": pages, "fingerprint": fingerprint}
    )


def setup_code(data: Data = None, as_json: Json = False) -> None:
    """Print a one-time code with which the page creates an administrator."""
    from erpscreen.appliance.web.accounts import setup_code

    code = setup_code(data_directory_to_change(data))
    audit(data, "show set-up code")
    report(as_json, f"Open /setup on the device's page, and enter {code}", {"code": code})


def doctor(
    data: Data = None,
    tone: Annotated[
        bool, typer.Option("--tone", help="Play the calibration tone. Nobody may be listening.")
    ] = False,
    dummy_load: Annotated[
        bool, typer.Option("--dummy-load", help="With resistors for a head, look for crosstalk.")
    ] = False,
    press: Annotated[
        bool | None,
        typer.Option(help="Wait for a press of the button. Default: only at a terminal."),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if a check fails.")] = False,
    emulate: Emulate = False,
    as_json: Json = False,
) -> None:
    """Check the amplifier, audio, trigger, button, model, disk and clock, and say how to fix each."""
    from erpscreen.appliance.equipment.doctor import run_checks
    from erpscreen.appliance.equipment.hardware import Hardware, RealHardware

    hardware: Hardware = RealHardware()
    if emulate:
        from erpscreen.appliance.simulation.rig import Rig, empty_chair

        hardware = Rig(empty_chair)
    with closing(hardware):
        checks = run_checks(
            data_directory_or_warn(data),
            hardware,
            tone=tone,
            dummy_load=dummy_load,
            press=sys.stdout.isatty() if press is None else press,
            tell=lambda text: say(text, aside=True),
        )
    lines = ["SIMULATED hardware."] if emulate else []
    lines += [f"{'ok ' if check.ok else 'FIX'}  {check.name:<11}{check.detail}" for check in checks]
    all_ok = all(check.ok for check in checks)
    fields = {
        "ok": all_ok,
        "simulated": emulate,
        "checks": [check.model_dump() for check in checks],
    }
    report(as_json, "\n".join(lines), fields)
    if strict and not all_ok:
        raise typer.Exit(1)


def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder.")],
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Write consenting patients' visits as de-identified BIDS, with a CSV of measures."""
    from erpscreen.appliance.records.audit import COMMAND_LINE
    from erpscreen.appliance.records.export import export_bids
    from erpscreen.appliance.records.store import Store

    with closing(Store(data_directory(data), create=False)) as store:
        exported = export_bids(store, folder)
        store.audit.record(COMMAND_LINE, "export", f"{exported.visits} visits")
    for note in exported.left_out:
        say(f"Warning: {note}", aside=True)
    stamp = "SIMULATED " if exported.simulated else ""
    visits = "visit" if exported.visits == 1 else "visits"
    people = "person" if exported.people == 1 else "people"
    lines = [f"Wrote {exported.visits} {stamp}{visits} of {exported.people} {people} to {folder}."]
    if exported.kept_back:
        lines.append(
            f"Visits that stay behind: {exported.kept_back}. See docs/retraining.md for which do."
        )
    if exported.undiagnosed:
        lines.append(
            f"People without a diagnosis, whom no model can learn from: {exported.undiagnosed}."
        )
    report(as_json, "\n".join(lines), exported.model_dump() | {"path": str(folder)})
