"""The support file. It is built from a list of what may be in it, and nothing of a patient is listed."""

import platform
import time

from erpscreen.appliance.equipment.settings import load_settings
from erpscreen.appliance.records.backup import LAST_BACKUP
from erpscreen.appliance.system.requests import Plain
from erpscreen.appliance.web.context import Device
from erpscreen.appliance.web.routes.status import status


def support_text(device: Device) -> str:
    database, helper = device.store.database, device.host.helper
    counts = database.rows("SELECT status, count(*) FROM visits GROUP BY status")
    checks = device.guided_setup.results().values()
    facts = [
        f"Linux {platform.release()} on {platform.machine()}, Python {platform.python_version()}",
        f"Switched on {time.clock_gettime(time.CLOCK_BOOTTIME) / 60:.0f} minutes ago",
        f"Temperature in Celsius: {device.host.health.celsius}",
        f"Last backup: {database.get(LAST_BACKUP)}",
        *(f"Visits {state}: {count}" for state, count in counts),
    ]
    sections = {
        "Status": status(device).model_dump_json(indent=1),
        "Box": "\n".join(facts),
        "Settings": load_settings(device.store).model_dump_json(indent=1),
        "Equipment checks": "\n".join(check.model_dump_json() for check in checks),
    }
    parts = ["# erpscreen support file\nIt holds no patient data."]
    parts += [f"## {title}\n{text}" for title, text in sections.items()]
    if helper:
        parts += [f"## Card image\n{helper.state().model_dump_json(indent=1)}"]
        parts.append(helper.ask(Plain(action="logs")))
    return "\n\n".join(parts) + "\n"
