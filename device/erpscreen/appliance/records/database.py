"""The SQLite file: its schema, its migrations, and transactions that survive a power cut."""

import sqlite3
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from erpscreen._version import __version__
from erpscreen.errors import DeviceError
from erpscreen.filesystem import sync_directory
from erpscreen.i18n import lazy_tr

BEGAN_ON = "began_on"
"""The key in `meta` of the release that made the database. Release 1 did not write it."""
# The keys in `meta` that a restore keeps as they are.
SETTINGS, CALIBRATION, CHECK_PREFIX, PUSH_TOKEN = (
    "settings",
    "calibrated_output",
    "check ",
    "push token",
)

# Entry n takes the schema from version n to n + 1. A released entry is never changed.
MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    INSERT INTO meta VALUES ('device_id', lower(hex(randomblob(8))));
    CREATE TABLE patients (
        code TEXT PRIMARY KEY COLLATE NOCASE,
        export_id TEXT NOT NULL DEFAULT (lower(hex(randomblob(8)))),
        research_consent INTEGER NOT NULL,
        diagnosis TEXT,
        diagnosis_note TEXT NOT NULL DEFAULT '',
        mmse INTEGER
    );
    CREATE TABLE visits (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        code TEXT NOT NULL COLLATE NOCASE REFERENCES patients ON DELETE CASCADE,
        started_at TEXT NOT NULL,
        date_confirmed INTEGER NOT NULL,
        age INTEGER NOT NULL,
        sex TEXT,
        protocol TEXT NOT NULL,
        operator TEXT NOT NULL,
        simulated INTEGER NOT NULL,
        status TEXT NOT NULL,
        details TEXT NOT NULL
    );
    CREATE INDEX visits_by_code ON visits (code, id);
    CREATE INDEX visits_by_status ON visits (status);
    CREATE TABLE results (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        visit_id INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        made_at TEXT NOT NULL,
        software TEXT NOT NULL,
        model TEXT NOT NULL,
        outcome TEXT NOT NULL,
        score REAL,
        content BLOB NOT NULL
    );
    CREATE INDEX results_by_visit ON results (visit_id, id);
    CREATE TABLE users (
        name TEXT PRIMARY KEY COLLATE NOCASE,
        role TEXT NOT NULL,
        password TEXT NOT NULL
    );
    CREATE TABLE audit (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        at TEXT NOT NULL,
        user TEXT NOT NULL,
        action TEXT NOT NULL,
        subject TEXT NOT NULL
    );
    """,
    """
    CREATE TABLE consents (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        code TEXT NOT NULL COLLATE NOCASE REFERENCES patients ON DELETE CASCADE ON UPDATE CASCADE,
        state TEXT NOT NULL,
        source TEXT NOT NULL,
        at TEXT,
        user TEXT NOT NULL,
        visit_id INTEGER
    );
    CREATE INDEX consents_by_code ON consents (code, id);
    INSERT INTO consents (code, state, source, user)
        SELECT code, CASE WHEN research_consent THEN 'given' ELSE 'withdrawn' END, 'upgrade', ''
        FROM patients;
    CREATE TABLE withheld (mark TEXT PRIMARY KEY, owner TEXT NOT NULL, at TEXT);
    CREATE TABLE cognitive_scores (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        code TEXT NOT NULL COLLATE NOCASE REFERENCES patients ON DELETE CASCADE ON UPDATE CASCADE,
        test TEXT NOT NULL,
        score INTEGER NOT NULL,
        taken_on TEXT NOT NULL
    );
    CREATE INDEX cognitive_scores_by_code ON cognitive_scores (code);
    CREATE TABLE reviews (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        visit_id INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        result_id INTEGER NOT NULL,
        at TEXT NOT NULL,
        user TEXT NOT NULL,
        decision TEXT NOT NULL,
        comment TEXT NOT NULL,
        stands INTEGER NOT NULL DEFAULT 1
    );
    CREATE INDEX reviews_by_visit ON reviews (visit_id);
    """,
    # `upgrade.py` fills the new columns of the rows that are there already.
    """
    ALTER TABLE results ADD COLUMN causes TEXT;
    CREATE INDEX results_without_causes ON results (id) WHERE causes IS NULL;
    ALTER TABLE reviews ADD COLUMN advice TEXT;
    ALTER TABLE reviews ADD COLUMN person TEXT;
    ALTER TABLE cognitive_scores ADD COLUMN visit_id INTEGER;
    """,
    # A diagnosis without a date gets the day when it was last entered, or else of the last visit.
    """
    ALTER TABLE patients ADD COLUMN diagnosed_on TEXT;
    CREATE TEMP TABLE entered AS SELECT code, substr(max(at), 1, 10) AS day
        FROM audit JOIN visits ON visits.id = CAST(substr(subject, 7) AS INTEGER)
        WHERE action = 'change diagnosis' GROUP BY code;
    UPDATE patients SET diagnosed_on = coalesce(
        (SELECT day FROM entered WHERE code = patients.code),
        (SELECT substr(max(started_at), 1, 10) FROM visits WHERE code = patients.code)
    ) WHERE diagnosis IS NOT NULL;
    DROP TABLE entered;
    """,
)


def folded(code: str) -> str:
    """Return a code case-folded in any alphabet, for comparison. SQLite folds only ASCII."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", code).casefold())


FOLDED_CODE = (
    "CASE WHEN length(code) = length(CAST(code AS BLOB)) THEN lower(code) ELSE folded(code) END"
)
"""`folded(code)` in SQL, which calls Python only for codes that are not ASCII."""


class Database:
    """One connection, shared by all threads in turn."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.RLock()
        with self._as_device_errors():
            self._connection = sqlite3.connect(
                path, isolation_level=None, check_same_thread=False, timeout=30
            )
            try:
                self._prepare()
            except BaseException:
                self._connection.close()
                raise

    def _prepare(self) -> None:
        connection = self._connection
        connection.row_factory = sqlite3.Row
        connection.create_function("folded", 1, folded, deterministic=True)
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > len(MIGRATIONS):
            raise DeviceError(f"{self.path} is from a newer release; upgrade erpscreen.")
        for pragma in (
            "journal_mode=WAL",
            "synchronous=FULL",
            "foreign_keys=ON",
            "secure_delete=ON",
        ):
            connection.execute(f"PRAGMA {pragma}")
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            if number == 1:
                script += f"INSERT INTO meta VALUES ('{BEGAN_ON}', '{__version__}');"
            connection.executescript(f"BEGIN; {script} PRAGMA user_version={number}; COMMIT;")
            sync_directory(self.path.parent)

    @contextmanager
    def _as_device_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if isinstance(error, sqlite3.IntegrityError | sqlite3.ProgrammingError):
                raise
            is_damaged = not isinstance(error, sqlite3.OperationalError)
            remedy = (
                lazy_tr("restore a backup")
                if is_damaged
                else lazy_tr("free some space, or restore a backup")
            )
            raise DeviceError(
                lazy_tr(
                    "The database cannot be used ({in_english}); {remedy}.",
                    in_english=str(error),
                    remedy=remedy,
                )
            ) from error

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Run a block in one transaction. A nested call joins the outer one."""
        with self._lock, self._as_device_errors():
            if self._connection.in_transaction:
                yield self._connection
                return
            self._connection.execute("BEGIN IMMEDIATE")
            with self._connection:
                yield self._connection

    def change(self, statement: str, *values: Any) -> sqlite3.Cursor:
        """Execute one statement that writes, in a transaction."""
        with self.transaction() as connection:
            return connection.execute(statement, values)

    def rows(self, statement: str, *values: Any) -> list[sqlite3.Row]:
        with self._lock, self._as_device_errors():
            return self._connection.execute(statement, values).fetchall()

    def get(self, key: str) -> str | None:
        """Return a value from the key-value table `meta`, or None."""
        rows = self.rows("SELECT value FROM meta WHERE key = ?", key)
        return str(rows[0][0]) if rows else None

    def put(self, key: str, value: str) -> None:
        """Set a value in the key-value table `meta`."""
        self.change("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)

    def purge_deleted(self) -> None:
        """Empty the write-ahead log, which still holds the pages that were just overwritten."""
        self.rows("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        with self._lock:
            self._connection.close()
