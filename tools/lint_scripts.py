"""Lint the page's scripts with oxlint, joined into one as the device serves them.

Only so can it tell that a name is defined in none of them, used in none, or defined in two.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

OXLINT = Path(sys.executable).with_name("oxlint")
SETTINGS = Path(__file__).with_name("oxlint.json")


def main(paths: list[Path]) -> int:
    lines, places = [], []
    for path in paths:
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1):
            lines.append(line)
            places.append(f"{path}:{number}")

    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "app.js").write_text("\n".join(lines), "utf-8")
        command = [OXLINT, "--config", SETTINGS, "--format", "json", "--deny-warnings", "app.js"]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True)

    if done.returncode == 0:
        print(f"The {len(paths)} scripts pass oxlint.")
    elif not done.stdout.startswith("{"):  # it could not run, and says why
        print(done.stdout)
    else:
        for fault in json.loads(done.stdout)["diagnostics"]:
            where = (places[label["span"]["line"] - 1] for label in fault["labels"])
            print(f"{', '.join(where)}: {fault['message']} {fault.get('code', '')}")
    return done.returncode


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]]))
