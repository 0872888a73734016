"""Database addresses, and the home's SQLite files through an upgrade of the library that owns them."""

import sqlite3
import zlib
from contextlib import closing
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

_WAIT_SECONDS = 60  # for another process's write


def sqlite_url(path: Path, scheme: str = "sqlite") -> str:
    """SQLAlchemy decodes %20, and takes ? for the start of a query."""
    return f"{scheme}:///{path.as_posix().replace('%', '%25').replace('?', '%3F')}"


def with_driver(url: str) -> str:
    """SQLAlchemy takes postgresql:// to mean psycopg 3, and the `postgres` extra installs psycopg2."""
    scheme, separator, rest = url.partition("://")
    if separator and scheme in ("postgres", "postgresql"):
        return f"postgresql+{'psycopg' if find_spec('psycopg') else 'psycopg2'}://{rest}"
    return url


def connect(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=_WAIT_SECONDS))


def is_stamped(path: Path, library: str) -> bool:
    """Whether the installed release of the library was the last to open this database."""
    with connect(path) as database:
        return database.execute("PRAGMA user_version").fetchone()[0] == _stamp_of(library)


def stamp(path: Path, library: str) -> None:
    """The stamp is in the file itself, so that it stays true of a copy or a restored backup."""
    with connect(path) as database:
        database.execute(f"PRAGMA user_version = {_stamp_of(library)}")


def backup_path(path: Path, library: str) -> Path:
    return path.with_name(f"{path.stem}.before-{version(library)}.db")


def copy_database(source: Path, target: Path) -> None:
    """In one transaction, so the target is never half written, even under a server that has it open."""
    with connect(source) as original, connect(target) as copy:
        original.backup(copy)


def is_sound(path: Path) -> bool:
    try:
        with connect(path) as database:
            return database.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok"
    except sqlite3.OperationalError:  # locked, or out of reach: that says nothing of what it holds
        raise
    except sqlite3.DatabaseError:
        return False


def _stamp_of(library: str) -> int:
    return zlib.crc32(version(library).encode()) >> 1  # SQLite keeps 31 bits and a sign
