"""Turn the exceptions of a library that parses a file into messages for the user."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from erpscreen.errors import InputError
from erpscreen.i18n import lazy_tr


@contextmanager
def as_input_errors(path: Path, kind: str) -> Iterator[None]:
    """Turn any exception into an InputError, and silence warnings.

    A library raises whatever its parsers happen to; to the user it all means a bad file.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except FileNotFoundError as error:
        missing = f" {Path(error.filename).name}" if error.filename else ""
        raise InputError(
            lazy_tr(
                "{name} needs its companion file{missing}, which is missing; copy the whole set "
                "of files into one folder, under their original names.",
                name=path.name,
                missing=missing,
            )
        ) from None
    except Exception as error:
        words = (str(error).splitlines() or [type(error).__name__])[0][:120].rstrip(".")
        detail = lazy_tr("its content is not as expected", in_english=words)
        raise InputError(
            lazy_tr(
                "{name} cannot be read as {kind} data ({detail}); copy it again if it may be "
                "incomplete, or else export it as EDF.",
                name=path.name,
                kind=kind,
                detail=detail,
            )
        ) from error
