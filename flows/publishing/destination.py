"""A folder or prefix that forecasts are published to."""

from __future__ import annotations

import hashlib
import io
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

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


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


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
            self.pointer, self._version = Pointer.from_bytes(data, self.store.address(POINTER)), version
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
        return from_json(self._read(f"{run.path}/{name}"), self.store.address(f"{run.path}/{name}"))

    def forecast(self, run: Publication, columns: list[str] | None = None) -> pd.DataFrame:
        import pandas as pd

        key = f"{run.path}/forecast.parquet"
        try:
            return pd.read_parquet(io.BytesIO(self._read(key)), columns=columns)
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

    def switch(self, pointer: Pointer) -> None:
        """Replace the copies in latest/, and then the pointer, if it is still the one that this writer last saw."""
        with suppress(FileNotFoundError):
            data, version = self.store.read_versioned(POINTER)
            if data == pointer.to_bytes():  # an earlier try got through, though its answer did not
                self.pointer, self._version = pointer, version
                return
            if version != self._version:
                raise self._overtaken()
        if self._lock is None or not self._lock.held():
            raise self._overtaken()
        try:
            self._copy(pointer, COPIES)
            self._version = self.store.write_if(POINTER, pointer.to_bytes(), self._version)
            self.pointer = pointer
        except BaseException as error:
            with suppress(HemcastError):  # what cannot be put back now is put back by the next run
                self._mend_copies(Destination(self.store).refresh())
            if isinstance(error, ConflictError):
                raise self._overtaken() from None
            raise

    def mend_copies(self) -> None:
        """Make latest/ agree with the pointer again, after a crash between the two."""
        if self._mend_copies(self.pointer):
            log.warning("%s did not agree with latest.json, and was put back.", self.store.address("latest"))

    def _mend_copies(self, pointer: Pointer | None) -> bool:
        if pointer is None:
            return False  # the first forecast is about to replace whatever is there
        wrong = [name for name in COPIES if self._checksum_of(f"latest/{name}") != pointer.checksums[name]]
        self._copy(pointer, tuple(wrong))
        return bool(wrong)

    def _copy(self, pointer: Pointer, names: tuple[str, ...]) -> None:
        originals = {name: self._read(f"{pointer.current.path}/{name}") for name in names}
        for name, data in originals.items():
            if checksum(data) != pointer.checksums[name]:
                raise damaged(self.store.address(f"{pointer.current.path}/{name}"))
        for name, data in originals.items():
            self.store.write(f"latest/{name}", data)

    def _checksum_of(self, key: str) -> str | None:
        with suppress(FileNotFoundError):
            return checksum(self.store.read(key))
        return None

    def _read(self, key: str) -> bytes:
        try:
            return self.store.read(key)
        except FileNotFoundError:
            raise damaged(self.store.address(key)) from None

    def _overtaken(self) -> ConflictError:
        return ConflictError(f"Another run took over {self.location}, so this one published nothing. Run it again.")
