"""Latitude and longitude."""

import re
from collections.abc import Sequence

import numpy as np

from ldexplorer.tables._shared.columns import as_floats
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing._summary import Summary

_LATITUDE = re.compile(r"latitude|(?<![a-z])lat(?![a-z])")
_LONGITUDE = re.compile(r"longitude|(?<![a-z])(lon|long|lng)(?![a-z])")


def latitude_longitude(
    table: Table, columns: Sequence[str] | None = None
) -> tuple[str, str] | None:
    """The names of a latitude and a longitude in degrees among `columns` (by default, all)."""
    numeric = set(table.numeric)
    names = [name for name in (table.numeric if columns is None else columns) if name in numeric]

    def first(pattern: re.Pattern[str], low: float, high: float) -> str | None:
        for name in names:
            if pattern.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()):
                values = as_floats(table.frame[name])
                if not ((values < low) | (values > high)).any():
                    return name
        return None

    latitude, longitude = first(_LATITUDE, -90, 90), first(_LONGITUDE, -180, 360)
    return (latitude, longitude) if latitude and longitude and latitude != longitude else None


def crosses_the_seam(longitude: Summary) -> bool:
    """Whether the places would lie closer together if the globe were cut open somewhere else."""
    seam = 360 - (longitude.high - longitude.low)
    return seam < 30 and bool(seam < np.diff(longitude.quantiles).max(initial=0))
