"""The languages that a device has. A clinic's file replaces a shipped one of the same name."""

import re
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.filesystem import make_directory, write_atomically
from erpscreen.i18n import N_, gettext, lazy_tr, message_of
from erpscreen.i18n.po_file import ENGLISH_PLURAL_FORMS, Messages, read_po

FOLDER = "languages"
SHIPPED = Path(__file__).parent
ENGLISH = "en"

# Translators: give your language's code, as in the file's name.
_CODE = N_("en")
# Translators: shown on every page and printout. Say truthfully who translated and reviewed it.
_NOTICE = N_("This translation has not been clinically reviewed.")
_NAMES = {ENGLISH: "English", "es": "Espa\N{LATIN SMALL LETTER N WITH TILDE}ol"}
# Translators: give your language's own name for itself.
_NAME = N_("English")
_FILE_NAME = re.compile(r"[a-z]{2,3}([-_][A-Za-z0-9]{2,8})?\.po")


def current_code() -> str:
    return gettext(_CODE)


def translation_notice() -> str:
    """Return the notice of who translated and reviewed the current language; empty for English."""
    return "" if current_code() == ENGLISH else gettext(_NOTICE)


@lru_cache(maxsize=8)
def _read_cached(path: Path, changed_ns: int) -> Messages:
    """Read a PO file. `changed_ns` is only a cache key, so that a changed file is read again."""
    read = read_po(path)
    return Messages({**read.messages, _CODE: path.stem.replace("_", "-")}, read.plurals)


@dataclass(frozen=True)
class Languages:
    root: Path
    """The data folder."""

    def _paths(self) -> dict[str, Path]:
        paths = [*SHIPPED.glob("*.po"), *sorted((self.root / FOLDER).glob("*.po"))]
        return {path.stem: path for path in paths if _is_named_well(path.name)}

    def load(self, code: str) -> Messages | None:
        """Return a language's translations, or None for English."""
        if code == ENGLISH:
            return None
        if (path := self._paths().get(code)) is None:
            known = ", ".join([ENGLISH, *self._paths()])
            raise InputError(f"There is no language {code[:20]!r}; choose from {known}.")
        return _read_cached(path, path.stat().st_mtime_ns)

    def names(self) -> dict[str, str]:
        """Return each language's own name by its code, without opening the shipped files."""
        return _NAMES | self._scan_clinic_files()[0]

    def problems(self) -> list[str]:
        """Return an error message for each of the clinic's files that cannot be used."""
        return self._scan_clinic_files()[1]

    def _scan_clinic_files(self) -> tuple[dict[str, str], list[str]]:
        """Return the names of the clinic's own languages by code, and the errors of bad files."""
        names, problems = {}, []
        for path in sorted((self.root / FOLDER).glob("*.po")):
            try:
                _require_named_well(path.name)
                messages = _read_cached(path, path.stat().st_mtime_ns).messages
                names[path.stem] = messages.get(_NAME, path.stem)[:30]
            except InputError as error:
                problems.append(message_of(error))
        return names, problems

    def add(self, name: str, content: bytes) -> None:
        """Check a PO file, and store it in the data folder."""
        _require_named_well(name)
        with tempfile.TemporaryDirectory(dir=self.root, prefix=".language-") as scratch:
            (Path(scratch) / name).write_bytes(content)
            read_po(Path(scratch) / name)
        make_directory(self.root / FOLDER)
        write_atomically(self.root / FOLDER / name, content)


def _is_named_well(name: str) -> bool:
    return bool(_FILE_NAME.fullmatch(name)) and name != f"{ENGLISH}.po"


def _require_named_well(name: str) -> None:
    if name == f"{ENGLISH}.po":
        raise InputError("English is built in; name a variant of it by its region, as in en_GB.po.")
    if not _is_named_well(name):
        raise InputError(
            lazy_tr(
                "{name!r} must be named by its language's code; rename it, as in fr.po or pt_BR.po.",
                name=name[:40],
            )
        )


def template() -> str:
    """Return a PO file that has every message and no translations."""
    import polib

    entries = polib.pofile(str(SHIPPED / "es.po"))
    entries.header = (
        "erpscreen. Save this under your language's code, as in fr.po.\n"
        "Plural-Forms below is the rule of English. Replace it with your language's."
    )
    entries.metadata = {
        "Content-Type": "text/plain; charset=UTF-8",
        "Plural-Forms": ENGLISH_PLURAL_FORMS,
    }
    for entry in entries:
        entry.msgstr, entry.msgstr_plural = "", dict.fromkeys(entry.msgstr_plural, "")
    return str(entries)
