"""The gateway's state in one SQLite file. docs/faults.md gives the format."""

import contextlib
import itertools
import os
import shlex
import sqlite3
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, unquote

from edgecov.errors import ConfigError, listed
from edgecov.files import FIX
from edgecov.gateway.common.records import EditsRecord, NodeRecord, Records, SiteRecord
from edgecov.gateway.runtime.migrations import node_of_format_1

FORMAT = 2

_APPLICATION_ID = int.from_bytes(b"ecov")
_SQLITE_MAGIC = b"SQLite format 3\0"
_CORRUPT = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_KEPT_CORRUPT = 5


class Store:
    """Each save is one transaction, on a connection of its own, so a file that was replaced is noticed.

    `save` raises OSError when the disk is full or unwritable. `notify` is told of a store that is not used.
    """

    def __init__(self, folder: Path, site: str, notify: Callable[[str], None]) -> None:
        if folder.exists() and not folder.is_dir():
            raise ConfigError(f"state: {folder} is not a folder")
        self.path = folder / f"{quote(site, safe='')}.sqlite"
        self._notify = notify

    def load(self) -> Records:
        """Raises ConfigError for a newer format, before SQLite has had a chance to touch the file."""
        try:
            with self.path.open("rb") as file:
                header = file.read(100)
        except FileNotFoundError:
            if left_behind := self.left_behind():
                self._notify(left_behind)
            return Records()
        except OSError as error:
            raise ConfigError(f"cannot read the state {self.path}: {error.strerror}") from None
        version = int.from_bytes(header[60:64])
        if header.startswith(_SQLITE_MAGIC) and header[68:72] == b"ecov" and version > FORMAT:
            raise ConfigError(
                f"the state {self.path} has format {version}, which is newer than this edgecov's ({FORMAT}); "
                "upgrade edgecov, or move the file away"
            )
        try:
            with contextlib.closing(_connect(self.path)) as database:
                return _read(database)
        except (sqlite3.DatabaseError, ValueError) as error:
            if isinstance(error, sqlite3.OperationalError) and not _is_corrupt(error):
                raise ConfigError(f"cannot read the state {self.path}: {error}") from None
            with contextlib.suppress(OSError):
                self._set_aside("a record is damaged" if isinstance(error, ValueError) else str(error))
            return Records()

    def left_behind(self) -> str | None:
        """Of a site that is new to a folder with other sites' stores. It may be one of those, renamed."""
        if self.path.exists() or not (others := sorted(self.path.parent.glob("*.sqlite"))):
            return None
        names, move = (
            [repr(unquote(each.stem)) for each in others],
            shlex.join(map(str, (others[0], self.path))),
        )
        return (
            f"site {unquote(self.path.stem)!r} starts with no nodes or pins, while "
            f"{self.path.parent} has those of {listed(names, 3)}. If it was renamed, they were left behind"
            f"{FIX}stop the gateway, run `mv {move}`, and start it again"
        )

    def save(self, records: Records) -> None:
        if not records.stand_alone and not self.path.exists():
            raise OSError("the file is gone")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            if not self.path.exists():
                self._create(Records(records.nodes, records.site or SiteRecord(), records.edits, whole=True))
                return
            with contextlib.closing(_connect(self.path)) as database:
                _write(database, records)
        except sqlite3.DatabaseError as error:
            if _is_corrupt(error) and self.path.exists():
                self._set_aside(str(error))
            raise OSError(str(error)) from None

    def _create(self, records: Records) -> None:
        """It gets its name only once it is whole, so an empty store is always one that lost its contents."""
        draft = self.path.with_name(f"{self.path.name}.new")
        for leftover in (draft, _journal(draft), _journal(self.path)):
            leftover.unlink(missing_ok=True)
        with contextlib.closing(_connect(draft)) as database:
            _write(database, records)
        draft.replace(self.path)
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def _set_aside(self, fault: str) -> None:
        names = (self.path.with_name(f"{self.path.name}.corrupt-{n}") for n in itertools.count(1))
        candidates = list(itertools.islice(names, _KEPT_CORRUPT))
        aside = next((path for path in candidates if not path.exists()), candidates[-1])
        self._notify(
            f"the state {self.path} is corrupt ({fault}); it is set aside as {aside.name} and rebuilt"
        )
        self.path.replace(aside)
        _journal(self.path).unlink(missing_ok=True)


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=1.0, isolation_level=None)


def _journal(path: Path) -> Path:
    return path.with_name(f"{path.name}-journal")


def _is_corrupt(error: sqlite3.DatabaseError) -> bool:
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF in _CORRUPT


def _read(database: sqlite3.Connection) -> Records:
    database.execute("BEGIN")
    if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        raise sqlite3.DatabaseError("it is empty")
    if database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        raise sqlite3.DatabaseError("it fails SQLite's integrity check")
    facts = dict(database.execute("SELECT name, record FROM facts"))
    return Records(
        _read_nodes(database),
        SiteRecord.model_validate_json(facts.get("site", "")),
        EditsRecord.model_validate_json(facts.get("edits", "")),
        whole=True,
    )


def _format(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _read_nodes(database: sqlite3.Connection) -> dict[str, NodeRecord | None]:
    read = node_of_format_1 if _format(database) == 1 else NodeRecord.model_validate_json
    rows = database.execute("SELECT CAST(id AS TEXT), record FROM nodes")
    return {name: read(record) for name, record in rows}


def _write(database: sqlite3.Connection, records: Records) -> None:
    database.execute("PRAGMA synchronous = EXTRA")  # a commit outlasts a power cut
    database.execute("BEGIN IMMEDIATE")
    if not records.whole and _format(database) < FORMAT:  # a file never mixes formats
        records = Records(_read_nodes(database) | records.nodes, records.site, records.edits, whole=True)
    if records.whole:
        database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {FORMAT}")
        database.execute("CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, record TEXT NOT NULL)")
        database.execute("CREATE TABLE IF NOT EXISTS nodes (id TEXT PRIMARY KEY, record TEXT NOT NULL)")
        database.execute("DELETE FROM nodes")
    nodes = records.nodes.items()
    database.executemany("DELETE FROM nodes WHERE id = ?", [(name,) for name, node in nodes if node is None])
    database.executemany(
        "INSERT INTO nodes VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET record = excluded.record",
        [(name, node.model_dump_json(exclude_none=True)) for name, node in nodes if node is not None],
    )
    for name, fact in (("site", records.site), ("edits", records.edits)):
        if fact is not None:
            database.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, fact.model_dump_json()))
    database.execute("COMMIT")
