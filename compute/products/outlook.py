"""What goes with a forecast: how the field is moving at the origin, and the skill of past forecasts by lead."""

import numpy as np
import pandas as pd

from compute.forecast.history import HOUR
from compute.forecast.network import sites_of
from compute.forecast.nowcast import Nowcast
from compute.products import fitting, forecasting
from compute.products.view import View

MOST_ARROWS = 60


def _nowcast(view: View) -> Nowcast:
    """An analysis is the origin of its own forecasts, so it too is read from the dataset as it stood then."""
    view.require_stations("A forecast's motion and skill")
    origin = (view if view.start else view.but(lead=HOUR).at(view.time + HOUR)).at_origin
    return forecasting.nowcast_from(origin, fitting.surface(origin))


def motion(view: View, most: int = MOST_ARROWS) -> pd.DataFrame:
    """lat, lon, east_kmh and north_kmh at up to `most` stations, spread evenly. Empty where the past shows none.

    It is the motion at the origin of a forecast, and at the view's own time otherwise.
    """
    learnt = _nowcast(view)
    chosen = np.unique(sites_of(learnt.stations.xyz, most), return_index=True)[1]
    chosen = chosen[learnt.velocity_kmh[chosen].any(axis=1)]
    stations, (east, north) = learnt.stations[chosen], learnt.velocity_kmh[chosen].T
    lon = view.grid.box.beside(stations.lon)
    return pd.DataFrame({"lat": stations.lat, "lon": lon, "east_kmh": east, "north_kmh": north})


def skill_by_lead(view: View) -> pd.DataFrame:
    """lead_h, n, rms, persistence, skill and weight: at the stations, cross-validated over the past of the origin."""
    rows = [
        (each.lead.total_seconds() / 3600, each.n, each.rms, each.persistence, each.skill, each.weight)
        for each in _nowcast(view).skills
    ]
    return pd.DataFrame(rows, columns=["lead_h", "n", "rms", "persistence", "skill", "weight"])
