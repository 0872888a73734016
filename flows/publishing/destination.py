"""A folder or prefix that forecasts are published to."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any

from flows.errors import ConflictError
from flows.publishing.formats import damaged, from_json
from flows.publishing.pointer import Pointer, Publication
from flows.storage import Lock, Store
from forecasting.errors import HemcastError

if TYPE_CHECKING:
    import pandas as pd

    from forecasting.data.panel import Panel

log = logging.getLogger(__name__)
POINTER = "latest.json"
MANIFEST = "manifest.json"
SALES = "sales.safetensors"
COPIES = ("forecast.parquet", "forecast.csv")
_OPTIONAL_COPIES = (  # a run may lack any of them
    "sku_totals.csv",
    "size_curves.csv",
    "orders.csv",
    "purchase_orders.csv",
    "money.csv",
    "markdowns.csv",
    "transfers.csv",
    "location_forecast.parquet",
)
_ALL_COPIES = (*COPIES, *_OPTIONAL_COPIES)


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _checksum_of_file(file: IO[bytes]) -> str:
    file.seek(0)
    return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]


class Destination:
    """Anyone may read. Writing is for the holder of `locked`."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.location = store.location
        self.pointer: Pointer | None = None  # as of the last `refresh`
        self._version: str | None = None
        self._lock: Lock | None = None

    def refresh(self) -> Pointer | None:
        try:
            data, version = self.store.read_versioned(POINTER)
        except FileNotFoundError:
            self.pointer = self._version = None
        else:
            self.pointer = Pointer.from_bytes(data, self.store.address(POINTER))
            self._version = version
        return self.pointer

    @contextmanager
    def locked(self, wait_seconds: float) -> Iterator[None]:
        with self.store.lock().holding(wait_seconds) as self._lock:
            try:
                self.refresh()
                yield
            finally:
                self._lock = None

    def document(self, run: Publication, name: str = MANIFEST) -> dict[str, Any]:
        data = self._read(f"{run.path}/{name}")
        address = self.store.address(f"{run.path}/{name}")
        values = from_json(data, address)
        expected = self.pointer.checksums.get(name) if self.pointer and self.pointer.run_id == run.run_id else None
        if expected not in (None, checksum(data)):
            raise damaged(address)
        return values

    def forecast(
        self, run: Publication, columns: list[str] | None = None, until: pd.Timestamp | None = None
    ) -> pd.DataFrame:
        """With `until`, the rows of no later week."""
        from flows.publishing._parquet import from_parquet

        key = f"{run.path}/forecast.parquet"
        try:
            with self.store.opened(key) as file:
                return from_parquet(file, columns, until)
        except (ValueError, OSError):
            raise damaged(self.store.address(key)) from None

    def sales(self, run: Publication) -> Panel:
        from forecasting.archive import unpack
        from forecasting.data.panel import Panel

        return Panel.restore(unpack("panel", self._read(f"{run.path}/{SALES}")))

    def write_run(self, run_id: str, files: Mapping[str, bytes]) -> dict[str, str]:
        """Files that no reader looks at until the pointer names them. Gives their checksums."""
        for name, data in files.items():
            self.store.write(f"runs/{run_id}/{name}", data)
        return {name: checksum(data) for name, data in files.items()}

    def write_run_file(self, run_id: str, name: str, file: IO[bytes]) -> str:
        """As `write_run`, for one file that may be too large to hold."""
        written = _checksum_of_file(file)
        self.store.write_file(f"runs/{run_id}/{name}", file)
        return written

    def switch(self, pointer: Pointer) -> None:
        """Replace the copies in latest/, and then the pointer, if it is still the one that this writer last saw."""
        with suppress(FileNotFoundError):
            data, version = self.store.read_versioned(POINTER)
            if data == pointer.to_bytes():  # an earlier try got through, though its answer did not
                self.pointer = pointer
                self._version = version
                return
            if version != self._version:
                raise self._overtaken()
        self.confirm_lock()
        try:
            self._copy(pointer, _ALL_COPIES)
            self._version = self.store.write_if(POINTER, pointer.to_bytes(), self._version)
            self.pointer = pointer
        except BaseException as error:
            with suppress(HemcastError):  # what cannot be put back now is put back by the next run
                self._mend_copies(self.stored_pointer())
            if isinstance(error, ConflictError):
                raise self._overtaken() from None
            raise

    def mend_copies(self) -> None:
        """Make latest/ agree with the pointer again, after a crash between the two."""
        if self._mend_copies(self.pointer):
            log.warning("%s did not agree with latest.json, and was put back.", self.store.address("latest"))

    def wrong_copies(self, pointer: Pointer) -> list[str]:
        """The files of latest/ that are not the published run's: changed, missing, or left from another run."""
        return [name for name in _ALL_COPIES if self._checksum_of(f"latest/{name}") != pointer.checksums.get(name)]

    def verified(self, run: Publication) -> dict[str, str]:
        """The checksums of a run's files, each of which is read and found to have its own."""
        key = f"{run.path}/{MANIFEST}"
        manifest = self._read(key)
        checksums = from_json(manifest, self.store.address(key)).get("checksums")
        if not isinstance(checksums, dict):
            raise damaged(self.store.address(key))
        for name, expected in checksums.items():
            if self._checksum_of(f"{run.path}/{name}") != expected:
                raise damaged(self.store.address(f"{run.path}/{name}"))
        return checksums | {MANIFEST: checksum(manifest)}

    def confirm_lock(self) -> None:
        if self._lock is None or not self._lock.held():
            raise self._overtaken()

    def amend(self, pointer: Pointer) -> None:
        """Rewrite the pointer with the same run published. No writer that read it before can publish after this."""
        amended = pointer.revised()
        self.confirm_lock()
        try:
            self._version = self.store.write_if(POINTER, amended.to_bytes(), self._version)
        except ConflictError:
            raise self._overtaken() from None
        self.pointer = amended

    def stored_pointer(self) -> Pointer | None:
        """As it is now. This writer's own view of it stays as it was."""
        return Destination(self.store).refresh()

    def _mend_copies(self, pointer: Pointer | None) -> bool:
        if pointer is None:
            return False  # the first forecast is about to replace whatever is there
        wrong = self.wrong_copies(pointer)
        self._copy(pointer, tuple(wrong))
        if wrong and (newer := self.stored_pointer()) != pointer:  # this writer stalled, and another published
            self._mend_copies(newer)
        return bool(wrong)

    def _copy(self, pointer: Pointer, names: tuple[str, ...]) -> None:
        """No copy is touched until every original is found whole."""
        lacking = [name for name in names if name not in COPIES and name not in pointer.checksums]
        with ExitStack() as stack:
            originals = {name: self._original(pointer, name, stack) for name in names if name not in lacking}
            for name, file in originals.items():
                self.store.write_file(f"latest/{name}", file)
        for name in lacking:
            self.store.delete(f"latest/{name}")

    def _original(self, pointer: Pointer, name: str, stack: ExitStack) -> IO[bytes]:
        key = f"{pointer.current.path}/{name}"
        with suppress(FileNotFoundError):
            file = stack.enter_context(self.store.opened(key))
            if _checksum_of_file(file) == pointer.checksums.get(name):
                return file
        raise damaged(self.store.address(key))

    def _checksum_of(self, key: str) -> str | None:
        with suppress(FileNotFoundError), self.store.opened(key) as file:
            return _checksum_of_file(file)
        return None

    def _read(self, key: str) -> bytes:
        try:
            return self.store.read(key)
        except FileNotFoundError:
            raise damaged(self.store.address(key)) from None

    def _overtaken(self) -> ConflictError:
        return ConflictError(f"Another run took over {self.location}, so this one published nothing. Run it again.")
