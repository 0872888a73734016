"""The home's Prefect database, kept whole while a server makes or upgrades it.

SQLite keeps half of a migration that is killed, and Prefect cannot finish it. So a marker stands from before the
server starts until it answers, and a start that finds one goes back to what there was before.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from flows._home.databases import backup_path, copy_database, is_stamped, sqlite_url, stamp
from flows._home.home import Home
from forecasting.errors import HemcastError

_CREATING = "creating"
_UPGRADING = "upgrading"
_FAILED = "failed"
_OTHER_DATABASE = ("PREFECT_SERVER_DATABASE_CONNECTION_URL", "PREFECT_API_DATABASE_CONNECTION_URL")


def before_start(home: Home) -> bool:
    """True if the server has nothing to migrate."""
    folder = home.prefect
    database = home.prefect_database
    with _errors(home):
        folder.mkdir(exist_ok=True)
        if (folder / _CREATING).exists() or not database.exists():
            (folder / _CREATING).touch()
            for part in folder.glob(f"{database.name}*"):
                part.unlink()
            return False
        if is_stamped(database, "prefect"):
            (folder / _UPGRADING).unlink(missing_ok=True)
            return _is_in_use(home)
        backup = backup_path(database, "prefect")
        if (folder / _UPGRADING).exists() and backup.exists():
            copy_database(backup, database)
        else:
            copy_database(database, backup)
            (folder / _UPGRADING).touch()
        return False


def after_start(home: Home) -> None:
    markers = [home.prefect / name for name in (_CREATING, _UPGRADING, _FAILED) if (home.prefect / name).exists()]
    with _errors(home):
        if markers and _is_in_use(home):
            stamp(home.prefect_database, "prefect")
        for marker in markers:
            marker.unlink()


def note_failed_start(home: Home) -> None:
    with suppress(OSError):
        (home.prefect / _FAILED).touch()


def has_failed_start(home: Home) -> bool:
    """As it does on a sound database that a later Prefect has upgraded."""
    return (home.prefect / _FAILED).exists()


def _is_in_use(home: Home) -> bool:
    """False if the server was given another database."""
    given = [os.environ[name] for name in _OTHER_DATABASE if name in os.environ]
    own = sqlite_url(home.prefect_database, "sqlite+aiosqlite")
    return home.prefect_database.exists() and all(url == own for url in given)


@contextmanager
def _errors(home: Home) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise HemcastError(
            f"{home.prefect_database} cannot be used: {error}. If it is damaged, run `hemcast repair`."
        ) from None
