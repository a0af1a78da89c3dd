"""The satellite systems' own time scales, as UTC."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
ERA = timedelta(weeks=1024)  # After this, the GPS week that satellites send starts again at 0.
# The months that began with one more second between GPS time and UTC.
_LEAPS = np.array(
    [
        *("1981-07", "1982-07", "1983-07", "1985-07", "1988-01", "1990-01", "1991-01", "1992-07", "1993-07"),
        *("1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01", "2012-07", "2015-07", "2017-01"),
    ],
    "datetime64[us]",
)
_SECOND = np.timedelta64(1, "s")
_AHEAD_OF_GPS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": -14, "BDS": -14, "TAI": 19}
SYSTEMS = [*_AHEAD_OF_GPS_S, "UTC", "GLO"]  # Files give GLONASS time without its three hours.


def to_utc(times: "pd.Series[pd.Timestamp]", system: str = "GPS") -> "pd.Series[pd.Timestamp]":
    """From times that are labelled UTC, but were read on the clock of `system`."""
    if system not in _AHEAD_OF_GPS_S:
        return times
    gps = times - timedelta(seconds=_AHEAD_OF_GPS_S[system])
    steps = _LEAPS + np.arange(1, len(_LEAPS) + 1) * _SECOND
    return gps - np.searchsorted(steps, gps.to_numpy("datetime64[us]"), side="right") * _SECOND
