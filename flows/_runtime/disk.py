"""Room on the disks that a run writes to."""

import shutil
from pathlib import Path

from flows._home.home import Home
from flows.settings import Settings
from flows.storage import is_s3
from forecasting.errors import HemcastError

_LEAST_BYTES = 100 * 10**6  # less than the smallest run writes, with room for the databases' journals
_AMPLE_BYTES = 10**9


class LittleRoom(HemcastError):
    """A run would still fit."""


def check_disk(settings: Settings) -> str:
    """Says how much is free on the fuller of the two."""
    places = [Home.at(settings.home).root, *([] if is_s3(settings.to) else [Path(settings.to).resolve()])]
    free, place = min((shutil.disk_usage(nearest_folder(place)).free, place) for place in places)
    found = f"{free / 10**6:,.0f} MB are free at {place}."
    if free < _AMPLE_BYTES:
        kind = HemcastError if free < _LEAST_BYTES else LittleRoom
        raise kind(f"Only {found} Make room: `fits` in the home is safe to delete. Lower keep_fits or keep_runs.")
    return found


def nearest_folder(path: Path) -> Path:
    """The path itself, or else the nearest of its parents that exists."""
    return next(place for place in (path, *path.parents) if place.exists())
