"""Tabulate the stations of one map: what each observed, and whether the fit used it."""

import numpy as np
import pandas as pd

from compute.errors import NotEnoughDataError
from compute.methods.height import NO_REDUCTION
from compute.methods.quality import Flags
from compute.products import departures, fitting, mapping, series
from compute.products.inputs import observations_at
from compute.products.layers import MapLayer
from compute.products.view import View
from compute.spatial.points import Observations


def stations_on_layer(map_layer: MapLayer) -> pd.DataFrame:
    """`station_table`, and `shown`: each station's own value of the layer, NaN where it has none."""
    table, layer = station_table(map_layer.view), map_layer.options.layer
    try:
        if map_layer.difference:
            return table.assign(shown=table["value"] - table["station"].map(map_layer.difference.other_at_level()))
    except NotEnoughDataError:  # The stations are still worth seeing.
        pass
    if layer == "departure":
        return table.assign(shown=_departures(map_layer.view, table))
    if layer == "model":
        return table.assign(shown=table["value"])
    return table.assign(shown=table[layer] if layer in ("value", "increment") else np.nan)


def _departures(view: View, table: pd.DataFrame) -> "pd.Series[float]":
    def make() -> "pd.Series[float]":
        if view.start:
            observed = fitting.surface(view).observations
        else:
            observed = observations_at(view.dataset, view.variable, view.time)
        return pd.Series(departures.at_stations(view, observed), observed.station)

    return table["station"].map(view.cached("station-departures", make, depends_on=("time",))).astype(float)


def station_table(view: View) -> pd.DataFrame:
    """One row per station with a value.

    station, name, lat, lon (on the map's side of the dateline), altitude, observed, sigma; `value`, the
    observation taken to the map's level; `increment`, its departure from the background; `kept` by the threshold;
    `correlation` with the reference station; and `flag`, why quality control left it out.
    """
    return view.cached("stations", lambda: _stations(view))


def _stations(view: View) -> pd.DataFrame:
    try:
        fitted = fitting.surface(view)
        used, flags, profile = fitted.observations, fitted.flags, fitted.profile
        kept = fitting.under_threshold(view, fitted).kept()
    except NotEnoughDataError:  # Too few for a surface, but they are still worth seeing.
        now = observations_at(view.at_origin.dataset, view.variable, view.at_origin.time)
        used, flags = view.method.checked(now, view.asked.trusted)
        fitted, profile, kept = None, NO_REDUCTION, np.ones(len(used), bool)

    def rows(observed: Observations, flagged: Flags | None) -> pd.DataFrame:
        guess = fitted.interpolator.background(observed) if fitted else None
        columns = {
            "station": pd.Series(observed.station, dtype="str"),
            "lat": observed.lat,
            "lon": view.grid.box.beside(observed.lon),
            "altitude": observed.altitude,
            "observed": observed.value,
            "sigma": np.hypot(observed.sigma, observed.shared_sigma),
            "value": mapping.taken_to_level(view, profile, observed),
            "increment": observed.value - (np.nan if guess is None else guess),
            "kept": np.zeros(len(observed), bool) if flagged else kept,
            "flag": pd.Series(flagged.reasons if flagged else [""] * len(observed), dtype="str"),
        }
        return pd.DataFrame(columns)

    table = pd.concat([rows(used, None), rows(flags.observations, flags)], ignore_index=True)
    table["name"] = view.dataset.stations().set_index("station")["name"].reindex(table["station"]).to_numpy()
    table["correlation"] = np.nan
    if view.asked.reference is not None and view.asked.threshold is not None and len(table):
        matrix = series.correlations(view.at_origin, [view.asked.reference]).reindex(columns=table["station"])
        table["correlation"] = matrix.to_numpy()[0]
    return table
