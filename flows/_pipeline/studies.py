"""Where Optuna keeps a search: a journal file under the home, or a shared database."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path

from optuna.exceptions import StorageInternalError
from pydantic import SecretStr
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from flows._home.databases import with_driver
from flows._runtime.workspace import Workspace
from flows.errors import TransientError, redact
from flows.storage.local import writing
from forecasting.data.panel import Panel
from forecasting.errors import UsageError


@contextmanager
def study_storage(work: Workspace, sales: Panel) -> Iterator[str]:
    """One journal for each set of sales, since Optuna replays a whole journal whenever it opens one."""
    if work.settings.optuna_storage is None:
        journal = work.home.studies / f"{sales.fingerprint[:16]}.log"
        with writing(journal):
            _mend(journal)
            yield str(journal)
        return
    with shared_database(work.settings.optuna_storage) as url:
        yield url


@contextmanager
def shared_database(secret: SecretStr) -> Iterator[str]:
    url = with_driver(secret.get_secret_value())
    try:
        yield url
    except ArgumentError:
        raise UsageError("optuna_storage is no database URL. Write postgresql://user:password@host/name.") from None
    except (SQLAlchemyError, StorageInternalError) as error:
        cause = re.sub(r"\s+", " ", redact(str(error).replace(url, "***")))[:300]
        raise TransientError(f"The database in optuna_storage cannot be used: {cause}") from None
    except ImportError as error:
        if "psycopg" not in f"{error} {error.__cause__}":
            raise
        raise UsageError("optuna_storage needs a PostgreSQL driver: install hemcast's `postgres` extra.") from None


def _mend(journal: Path) -> None:
    """Undo what a killed writer left: its lock, and half a line. The home's lock shows that no writer is alive."""
    journal.parent.mkdir(exist_ok=True)
    for lock in journal.parent.glob(f"{journal.name}.lock*"):
        lock.unlink()
    if journal.exists():
        with journal.open("rb+") as file:
            file.truncate(sum(map(len, takewhile(_is_whole, file))))


def _is_whole(line: bytes) -> bool:
    try:
        return line.endswith(b"\n") and isinstance(json.loads(line), dict)
    except ValueError:
        return False
