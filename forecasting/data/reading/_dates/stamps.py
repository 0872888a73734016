"""Time stamps as days. An order-line file has millions of distinct stamps, but only hundreds of days."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecasting.data.reading._dates.labels import TIME
from forecasting.data.reading.columns.table import Column
from forecasting.wording import quoted

EPOCH = r"^1\d{9}(\d{3}|\.\d+)?$"  # seconds or milliseconds since 1970
_ZONED = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]* ?(Z|UTC|[-+]\d\d(:?\d\d)?)$"
_UTC = r"(Z|UTC|\+00(:?00)?)$"


def without_times(column: Column, timezone: str | None, notes: list[str]) -> Column:
    """A stamp stays on the day that it shows, unless it has an offset and a time zone is given."""
    values = column.values
    if (epoch := column.matches(EPOCH)).any():
        seconds = pc.utf8_slice_codeunits(values.filter(epoch), 0, 10).cast(pa.int64())
        stamps = pc.strftime(seconds.cast(pa.timestamp("s")), "%Y-%m-%dT%H:%M:%SZ")
        values = pc.replace_with_mask(values, pa.array(epoch), stamps)
    zoned = pc.match_substring_regex(values, _ZONED)
    stamps = values.filter(zoned)
    if len(stamps) and timezone:
        text = stamps.to_pandas().str.replace(r" ?UTC$", "Z", regex=True)
        local = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce").dt.tz_convert(timezone)
        days = pa.array(local.dt.tz_localize(None)).cast(pa.date32(), safe=False).cast(pa.string())
        values = pc.replace_with_mask(values, zoned, pc.coalesce(days, stamps))
    elif len(stamps):
        utc = stamps.filter(pc.match_substring_regex(stamps, _UTC))
        if len(timed := utc.filter(pc.invert(pc.match_substring_regex(utc, "[T ]00:00")))):
            notes.append(
                f"Time stamps like {quoted(timed[0])} were put on their day in UTC. For local days, give --timezone."
            )
    return column.respelt(pc.replace_substring_regex(values, TIME, ""))
