"""latest.json: what is published, and what was. One atomic write changes all of it, so it is the source of truth."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from flows._results.publication import Publication
from flows.publishing.formats import damaged, from_json, to_json

__all__ = ["Pointer", "Publication"]


@dataclass(frozen=True)
class Pointer:
    run_id: str
    checksums: Mapping[str, str]  # SHA-256 by file name
    history: tuple[Publication, ...]  # oldest first; a run that crashed before it was published is not here
    barred: tuple[str, ...] = ()  # recipes that were rolled back
    synthetic: bool = False
    revision: int = 0  # counts the changes, so that a stalled writer never finds the pointer as it left it

    @property
    def current(self) -> Publication:
        return next(entry for entry in self.history if entry.run_id == self.run_id)

    @property
    def previous(self) -> Publication | None:
        earlier = self.history[: self.history.index(self.current)]
        return next((entry for entry in reversed(earlier) if not entry.rolled_back), None)

    def advanced(self, publication: Publication, checksums: Mapping[str, str]) -> Pointer:
        return self.revised(run_id=publication.run_id, checksums=checksums, history=(*self.history, publication))

    def moved(self, target: Publication, checksums: Mapping[str, str]) -> Pointer:
        """Every run after the target is rolled back. The target itself is cleared, had it been."""
        position = self.history.index(target)
        later = [replace(entry, rolled_back=True) for entry in self.history[position + 1 :]]
        history = (*self.history[:position], replace(target, rolled_back=False), *later)
        barred = sorted({*self.barred, *(entry.recipe for entry in later)} - {target.recipe})
        return self.revised(run_id=target.run_id, checksums=checksums, history=history, barred=tuple(barred))

    def without(self, run_ids: Collection[str]) -> Pointer:
        kept = [entry for entry in self.history if entry.run_id not in run_ids or entry.run_id == self.run_id]
        return replace(self, history=tuple(kept))

    def expiring(self, keep: int) -> Pointer:
        """With all but the newest `keep` runs marked as expired. The published run is among those kept."""
        others = [entry for entry in self.history if entry.run_id != self.run_id and not entry.expired]
        surplus = others[: max(0, len(others) - (keep - 1))]
        history = [replace(entry, expired=True) if entry in surplus else entry for entry in self.history]
        return replace(self, history=tuple(history))

    def revised(self, **changes: Any) -> Pointer:
        return replace(self, revision=self.revision + 1, **changes)

    def to_bytes(self) -> bytes:
        shown = ("run_id", "path", "created", "last_week", "model_name", "model_version")
        return to_json({name: getattr(self.current, name) for name in shown} | asdict(self))

    @classmethod
    def from_bytes(cls, data: bytes, address: str) -> Pointer:
        values = from_json(data, address)
        known = {field.name for field in fields(Publication)}
        try:
            history = tuple(Publication(**{name: row[name] for name in known & set(row)}) for row in values["history"])
            pointer = cls(
                run_id=values["run_id"],
                checksums=dict(values["checksums"]),
                history=history,
                barred=tuple(values["barred"]),
                synthetic=values["synthetic"],
                revision=int(values.get("revision", 0)),
            )
            _ = pointer.current
        except (KeyError, TypeError, ValueError, StopIteration):
            raise damaged(address) from None
        return pointer
