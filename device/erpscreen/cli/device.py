"""The commands that run and look after a device."""

import socket
import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from erpscreen.cli.audit import audit
from erpscreen.cli.console import Data, Json, expected_data, report, say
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
    from erpscreen.appliance.web.server import Address, serve

    hardware: Hardware = RealHardware()
    if emulate:
        from erpscreen.appliance.simulation.rig import Rig, passers_by

        hardware = Rig(passers_by(), speed=speed)
    address = Address(host, port, tls, tuple(allow_host or ()), http_port)
    serve(data_directory(data), hardware, address, lambda text: say(text, aside=True))


def address(data: Data = None, as_json: Json = False) -> None:
    """Print the installed service's address, a QR code of it, and the fingerprint to trust."""
    import segno

    from erpscreen.appliance.web import tls
    from erpscreen.appliance.web.access_control import TRUST
    from erpscreen.appliance.web.addresses import lan_addresses, url
    from erpscreen.appliance.web.routes.certificates import in_groups

    hosts = [*lan_addresses(), f"{socket.gethostname().lower()}.local"]
    first, pages = url("http", hosts[0], 80) + TRUST, [url("https", host, 443) for host in hosts]
    fingerprint = tls.authority(expected_data(data)).fingerprint
    if not as_json and (sys.stdout.encoding or "").lower() == "utf-8":
        segno.make(first, micro=False).terminal(compact=True)
    lines = [
        f"On each tablet, scan this or open {first}",
        f"The fingerprint to trust is {in_groups(fingerprint)}",
        f"The page is {' or '.join(pages)}",
    ]
    if len(hosts) == 1:
        lines.append(
            "This device has no address yet; connect it, and run `sudo erpscreen address`."
        )
    report(as_json, "\n".join(lines), {"trust": first, "pages": pages, "fingerprint": fingerprint})


def setup_code(data: Data = None, as_json: Json = False) -> None:
    """Print a one-time code with which the page creates an administrator."""
    from erpscreen.appliance.web.accounts import setup_code

    code = setup_code(expected_data(data))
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
    from erpscreen.appliance.equipment.doctor import examine
    from erpscreen.appliance.equipment.hardware import Hardware, RealHardware

    hardware: Hardware = RealHardware()
    if emulate:
        from erpscreen.appliance.simulation.rig import Rig, empty_chair

        hardware = Rig(empty_chair)
    with closing(hardware):
        checks = examine(
            expected_data(data),
            hardware,
            tone=tone,
            dummy_load=dummy_load,
            press=sys.stdout.isatty() if press is None else press,
            tell=lambda text: say(text, aside=True),
        )
    lines = ["SIMULATED hardware."] if emulate else []
    lines += [f"{'ok ' if check.ok else 'FIX'}  {check.name:<11}{check.detail}" for check in checks]
    fields = {"ok": all(c.ok for c in checks), "simulated": emulate}
    report(as_json, "\n".join(lines), fields | {"checks": [c.model_dump() for c in checks]})
    if strict and not fields["ok"]:
        raise typer.Exit(1)


def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder.")],
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Write consenting patients' visits as de-identified BIDS, with a CSV of measures."""
    from erpscreen.appliance.store.audit import COMMAND_LINE
    from erpscreen.appliance.store.export import export_bids
    from erpscreen.appliance.store.store import Store

    with closing(Store(data_directory(data), create=False)) as store:
        done = export_bids(store, folder)
        store.audit.record(COMMAND_LINE, "export", f"{done.visits} visits")
    for note in done.left_out:
        say(f"Warning: {note}", aside=True)
    stamp = "SIMULATED " if done.simulated else ""
    visits, people = "visit" + "s" * (done.visits != 1), "person" if done.people == 1 else "people"
    lines = [f"Wrote {done.visits} {stamp}{visits} of {done.people} {people} to {folder}."]
    if done.kept_back:
        lines.append(
            f"Visits that stay behind: {done.kept_back}. See docs/retraining.md for which do."
        )
    if done.undiagnosed:
        lines.append(
            f"People without a diagnosis, whom no model can learn from: {done.undiagnosed}."
        )
    report(as_json, "\n".join(lines), done.model_dump() | {"path": str(folder)})


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new zip file.")],
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Copy everything into one file, and verify it. It holds patient data: keep it locked away."""
    from erpscreen.appliance.store.audit import COMMAND_LINE
    from erpscreen.appliance.store.backup import back_up
    from erpscreen.appliance.store.store import Store

    with closing(Store(data_directory(data), create=False)) as store:
        files = back_up(store, file)
        store.audit.record(COMMAND_LINE, "backup")
    report(
        as_json, f"Wrote and verified {files} files in {file}.", {"path": str(file), "files": files}
    )


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    data: Data = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Move the data that is there aside first.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Verify a backup, and put it in place. The server must be stopped."""
    from erpscreen.appliance.store.backup import restore

    root = data_directory(data)
    files, aside, kept, knows_all = restore(file, root, replace=replace)
    lines = [f"Restored {files} files to {root}."]
    if aside:
        lines.append(f"The earlier data is in {aside}.")
    if not knows_all:
        lines.append(
            "That device's last database is not here, or cannot be read. If anyone withdrew consent to "
            "research after this backup was made, record that again before any export."
        )
    if kept:
        lines.append("This backup would have undone these withdrawals of consent, which are kept:")
        for each in kept:
            only = f", visit {each.visit_id} only" if each.visit_id else ""
            lines.append(f"  {each.code}{only} ({(each.at or 'undated')[:10]})")
    elif knows_all:
        lines.append("It undoes no withdrawal of consent.")
    fields = {"path": str(root), "files": files, "earlier": aside and str(aside)}
    withdrawals = [each.model_dump() for each in kept] if kept or knows_all else None
    consent = {"withdrawals_kept": withdrawals, "knows_all_withdrawals": knows_all}
    report(as_json, "\n".join(lines), fields | consent)
