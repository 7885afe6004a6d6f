"""Read a gettext PO file, and refuse one that would lose or garble a figure."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from gettext import NullTranslations, c2py
from pathlib import Path
from string import Formatter

from erpscreen.errors import InputError
from erpscreen.filesystem import check_file
from erpscreen.i18n import lazy_ntr, lazy_tr

MAX_BYTES = 4 << 20
_BYTE_ORDER_MARKS = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"\xef\xbb": "utf-8-sig"}
ENGLISH_PLURAL_FORMS = "nplurals=2; plural=(n != 1);"
_PLURAL_FORMS = re.compile(r"\s*nplurals\s*=\s*([1-9])\s*;\s*plural\s*=([^;]+);?\s*")
_TRIED_COUNTS = range(200)  # no language's rule tells more apart, save for millions


@dataclass(frozen=True)
class Plurals:
    forms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Each message's translations, by its English singular."""
    rule: Callable[[int], int] = lambda count: int(count != 1)
    """Returns the index of the form for a count."""


class Messages(NullTranslations):
    def __init__(self, messages: Mapping[str, str], plurals: Plurals | None = None) -> None:
        super().__init__()
        self.messages, self.plurals = messages, plurals or Plurals()

    def gettext(self, message: str) -> str:
        return self.messages.get(message, message)

    def ngettext(self, singular: str, plural: str, count: int) -> str:
        """Return the form for a count.

        A file from before a message had forms knows only its plural, which is better than English.
        """
        if forms := self.plurals.forms.get(singular):
            try:
                return forms[self.plurals.rule(abs(int(count)))]
            except (ArithmeticError, IndexError):  # at a count that `read_po` did not try
                return forms[-1]
        return self.messages.get(plural, singular if count == 1 else plural)


def read_po(path: Path) -> Messages:
    """Read and check a PO file. As in gettext, an empty or fuzzy message stays in English."""
    import polib

    check_file(path, MAX_BYTES)
    try:
        # With a comment in front, polib cannot take the text for a file's name.
        entries = polib.pofile("#\n" + "\n".join(re.split(r"\r\n?|\n", _decode(path))) + "\n")
    except (OSError, ValueError, IndexError, KeyError) as error:
        line = re.search(r"line (\d+)", str(error))
        where = lazy_tr(" at line {line}", line=int(line[1]) - 1) if line else ""
        raise InputError(
            lazy_tr(
                "{name} is not a gettext PO file{where}; edit the template with a PO editor.",
                name=path.name,
                where=where,
            )
        ) from None
    messages = {e.msgid: e.msgstr for e in entries.translated_entries() if not e.msgid_plural}
    for english, text in messages.items():
        if _placeholders(text) != _placeholders(english):
            raise InputError(
                lazy_tr(
                    "{name} changes what is in braces in the translation of {english!r}; copy "
                    "each pair of braces exactly.",
                    name=path.name,
                    english=english[:60],
                )
            )
    forms = {
        (entry.msgid, entry.msgid_plural): {i: t for i, t in entry.msgstr_plural.items() if t}
        for entry in entries
        if any(entry.msgstr_plural.values()) and not (entry.fuzzy or entry.obsolete)
    }
    if not (messages or forms):
        raise InputError(
            lazy_tr("{name} translates nothing; fill in its msgstr lines.", name=path.name)
        )
    if not forms:  # so that its header, which earlier releases did not read, cannot refuse it
        return Messages(messages)
    header = entries.metadata.get("Plural-Forms", ENGLISH_PLURAL_FORMS)
    return Messages(messages, _checked_plurals(path.name, header, forms))


def _checked_plurals(
    name: str, header: str, forms: Mapping[tuple[str, str], Mapping[int, str]]
) -> Plurals:
    """Return the plural entries, which are given by their English singular and plural.

    Only a form that stands for one number may omit it: Russian's first is also that for 21.
    """
    total, rule = _plural_rule(name, header)
    uses = Counter(map(rule, _TRIED_COUNTS[1:]))
    for (singular, plural), texts in forms.items():
        if set(texts) != set(range(total)):
            raise InputError(
                lazy_ntr(
                    "{name} must give {count} form of {english!r}, as its Plural-Forms header "
                    "says; correct the one or the other.",
                    "{name} must give {count} forms of {english!r}, as its Plural-Forms header "
                    "says; correct the one or the other.",
                    total,
                    name=name,
                    english=singular[:60],
                )
            )
        in_singular, in_plural = _placeholders(singular) or set(), _placeholders(plural) or set()
        besides_count = {each for each in in_singular if each[0] != "count"}
        for index, text in texts.items():
            found, needed = _placeholders(text), in_plural if uses[index] > 1 else besides_count
            if found is None or not needed <= found <= in_singular | in_plural:
                raise InputError(
                    lazy_tr(
                        "{name} changes what is in braces in msgstr[{index}] of {english!r}; copy "
                        "each pair of braces in the English plural exactly.",
                        name=name,
                        index=index,
                        english=singular[:60],
                    )
                )
    return Plurals({key[0]: [texts[i] for i in range(total)] for key, texts in forms.items()}, rule)


def _plural_rule(name: str, header: str) -> tuple[int, Callable[[int], int]]:
    """Return the number of forms and the rule that a Plural-Forms header states."""
    if match := _PLURAL_FORMS.fullmatch(header):
        with suppress(ValueError, ArithmeticError, SyntaxError):
            total, rule = int(match[1]), c2py(match[2])  # which accepts only arithmetic on n
            if all(0 <= rule(count) < total for count in _TRIED_COUNTS):
                return total, rule
    raise InputError(
        lazy_tr(
            "{name} has a Plural-Forms header that cannot be used; give your language's, in the "
            "manner of {example}",
            name=name,
            example=ENGLISH_PLURAL_FORMS,
        )
    )


def _decode(path: Path) -> str:
    content = path.read_bytes()
    declared = re.search(rb"charset=(?!CHARSET)([\w-]+)", content[:4096])
    encoding = _BYTE_ORDER_MARKS.get(content[:2]) or (declared[1].decode() if declared else "utf-8")
    try:
        return content.decode(encoding)
    except (UnicodeError, LookupError):
        raise InputError(
            lazy_tr(
                "{name} is not in the encoding that it declares; save it as UTF-8.", name=path.name
            )
        ) from None


def _placeholders(message: str) -> set[tuple[str, str | None, str | None]] | None:
    """Return the fields in a message's braces, or None if the braces are malformed."""
    try:
        parts = list(Formatter().parse(message))
    except ValueError:
        return None
    return {(name, spec, conversion) for _, name, spec, conversion in parts if name is not None}
