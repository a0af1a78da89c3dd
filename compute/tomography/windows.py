"""What a dataset knows by the end of one window of time. Solvers see nothing else."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from compute.atmosphere import mapping_functions, unb3
from compute.atmosphere.derivation import shared_column
from compute.atmosphere.earth import geoid_height
from compute.errors import NotEnoughDataError, counted, listing
from compute.methods.quality import check
from compute.spatial.points import Observations, Points
from compute.store.dataset import Dataset, Span
from compute.times import iso
from compute.tomography import orbits
from compute.tomography.slants import Slants, rebuild
from compute.tomography.soundings import Sounding, soundings_in
from compute.tomography.voxels import Voxels
from compute.variables import KNOWN

ZWD, NORTH, EAST = (KNOWN[name] for name in ("zwd", "gradient_north", "gradient_east"))
MARGIN_CELLS = 2.5  # Stations this far outside the box still inform a solver that can use them.
MOST_MEASURED = 1200  # Slants in one window. More would only repeat the same lines of sight.
MOST_INSTANTS, RAYS_WANTED = 4, 400  # Times in a window at which the sky is sampled, and stations times that.
SOUNDINGS_KEEP, SOUNDINGS_WITHIN_KM, MOST_SOUNDINGS = timedelta(days=10), 600.0, 12
GRADIENT_HISTORY, STRAIGHT_MM, STALE_GRADIENT_MM = timedelta(hours=8), 0.025, 3.0
BEFORE_LAUNCH = timedelta(minutes=65)
NOMINAL = "No orbits are imported for this time, so the rays point at a nominal constellation."
_ORIGIN, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


def window_times(times: "pd.Series[pd.Timestamp]", step: timedelta) -> list[datetime]:
    """The middles of the windows that hold any of `times`. A window holds its start, and not its end."""
    numbers = (pd.DatetimeIndex(times.unique()) - _ORIGIN + step / 2) // step
    return [_ORIGIN + int(number) * step for number in np.unique(numbers)]


@dataclass(frozen=True, eq=False)
class Window:
    """`zenith` is each station's mean wet delay, where it passes quality control."""

    time: datetime
    step: timedelta
    zenith: Observations
    slants: Slants
    notes: tuple[str, ...]
    source: "Source"

    def soundings(self) -> list[tuple[Sounding, float]]:
        """The latest and nearest launches before the window's end, each with its `gnss_excess_mm`."""
        end = self.time + self.step / 2
        launched = self.source.soundings((end - SOUNDINGS_KEEP, end - _TICK))
        launched.sort(key=lambda s: (end - s.time) / timedelta(days=1) + self.source.distance_km(s.site) / 300)
        return [(sounding, self.source.gnss_excess_mm(sounding)) for sounding in launched[:MOST_SOUNDINGS]]


class Source:
    """Reads the windows of one dataset around one box."""

    def __init__(self, dataset: Dataset, voxels: Voxels, step: timedelta, cutoff_deg: float) -> None:
        self._dataset, self._voxels, self._step, self._cutoff = dataset, voxels, step, cutoff_deg
        self._excess: dict[tuple[str, datetime], float] = {}

    def window(self, time: datetime) -> Window:
        span = time - self._step / 2, time + self._step / 2 - _TICK
        stations, measured = self._stations(span), self._measured(span)
        zenith, flags = check(_zenith(stations, measured), sigma=True, neighbours=True)
        measured = measured[np.isin(measured.station, zenith.station)]
        stations = stations[stations.index.isin(zenith.station) & ~stations.index.isin(measured.station)]
        notes, parts = [], [measured]
        if len(stations):
            rebuilt, is_nominal = self._rebuilt(stations, time)
            known = "zenith delays and gradients" if np.isfinite(rebuilt.gradient_sigma).any() else "zenith delays"
            whose = "Where none were measured, slants" if len(measured) else "Slants"
            notes, parts = [f"{whose} are rebuilt from {known}.", *[NOMINAL] * is_nominal], [measured, rebuilt]
        if len(left_out := flags.observations.station):
            notes.append(f"Quality control leaves out {counted(len(left_out), 'station')}: {listing(left_out, 4)}.")
        if not len(slants := Slants.joined(*parts)):
            raise NotEnoughDataError(f"No station in or near the box has a wet delay in the window of {iso(time)}")
        return Window(time, self._step, zenith, slants, tuple(notes), self)

    def soundings(self, span: Span) -> list[Sounding]:
        table = self._dataset.table("soundings", span)
        return [s for s in soundings_in(table) if self.distance_km(s.site) <= SOUNDINGS_WITHIN_KM]

    def distance_km(self, site: Points) -> float:
        return float(np.linalg.norm(self._voxels.columns.xyz - site.xyz, axis=1).min())

    def gnss_excess_mm(self, sounding: Sounding) -> float:
        """From the hour before the launch, so that it is the same in every window that may use the sounding."""
        if (key := (sounding.station, sounding.time)) not in self._excess:
            span = sounding.time - BEFORE_LAUNCH, sounding.time
            zenith = check(_zenith(self._stations(span), self._measured(span)), sigma=True, neighbours=True)[0]
            self._excess[key] = sounding.gnss_excess_mm(zenith)
        return self._excess[key]

    def _near(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[self._voxels.holds(rows["lat"].to_numpy(float), rows["lon"].to_numpy(float), MARGIN_CELLS)]
        lat, lon, height = rows[["lat", "lon", "height"]].to_numpy(float).T
        return rows.assign(altitude=height - geoid_height(lat, lon))

    def _stations(self, span: Span) -> pd.DataFrame:
        """Each one's means over the span. Successive errors are much alike, so sigmas are not reduced."""
        names = {ZWD.column: "zwd", ZWD.sigma_column: "sigma", shared_column(ZWD.column): "shared"}
        wanted = ["lat", "lon", "height", "altitude", *names.values()]
        if ZWD.column not in self._dataset.samplings:
            return pd.DataFrame(columns=wanted, dtype=float)
        rows = self._near(self._dataset.read(ZWD, span)).rename(columns=names).reindex(columns=["station", *wanted])
        sound = rows["zwd"].between(ZWD.low, ZWD.high) & ~(rows["sigma"] > ZWD.largest_sigma)
        stations = rows[sound].groupby("station").mean()
        if {NORTH.column, EAST.column} <= self._dataset.samplings.keys():
            stations = stations.join(self._gradients(span))
        stations = stations.reindex(columns=[*wanted, "north", "east", "gradient_sigma"])
        # What all stations share is set aside, as in a map.
        common = stations["shared"].fillna(0).median()
        own = np.sqrt(np.maximum(stations["sigma"] ** 2 - np.minimum(stations["shared"].fillna(0), common) ** 2, 0))
        return stations.assign(sigma=own, shared=common)

    def _gradients(self, span: Span) -> pd.DataFrame:
        means, sigmas = {}, []
        for name, variable in (("north", NORTH), ("east", EAST)):
            rows = self._dataset.read(variable, (min(span[0], span[1] - GRADIENT_HISTORY), span[1]))
            rows = rows[rows[variable.column].between(variable.low, variable.high)]
            within = rows[rows["time"] >= span[0]].reindex(columns=["station", variable.column, variable.sigma_column])
            means[name], sigma = (column for _, column in within.groupby("station").mean().items())
            sigmas.append(sigma.fillna(0))
        stale = STALE_GRADIENT_MM * _is_interpolated(rows, EAST.column)
        return pd.DataFrame(means).assign(gradient_sigma=np.hypot(pd.concat(sigmas, axis=1).max(axis=1), stale))

    def _measured(self, span: Span) -> Slants:
        rows = self._near(self._dataset.table("slants", span))
        rows = rows[(rows["elevation_deg"] >= self._cutoff) & rows[["swd_mm", "std_mm"]].notna().any(axis=1)]
        rows = rows.sort_values(["station", "satellite", "time"])
        rows = rows.iloc[np.linspace(0, len(rows) - 1, min(len(rows), MOST_MEASURED)).round().astype(int)]
        names = ["lat", "lon", "altitude", "azimuth_deg", "elevation_deg", "swd_mm", "std_mm", "sigma_mm"]
        lat, lon, altitude, azimuth, elevation, wet, total, sigma = rows[names].to_numpy(float).T
        if np.isnan(wet).any():
            day = rows["time"].dt.day_of_year.to_numpy(float)
            dry = self._hydrostatic(rows, span) * mapping_functions.hydrostatic(elevation, lat, altitude, day)
            wet = np.where(np.isnan(wet), total - dry, wet)
        station, nothing = rows["station"].to_numpy(str), np.full(len(rows), np.nan)
        hours, rebuilt = ((rows["time"] - span[0]) / timedelta(hours=1)).to_numpy(float), np.zeros(len(rows), bool)
        slants = Slants(lat, lon, altitude, azimuth, elevation, station, hours, wet, sigma, nothing, rebuilt)
        return slants[(wet >= ZWD.low * slants.mapping) & (wet <= ZWD.high * slants.mapping)]

    def _hydrostatic(self, rows: pd.DataFrame, span: Span) -> np.ndarray:
        """At the zenith of each row's station: the dataset's, else UNB3m's."""
        lat, altitude = rows[["lat", "altitude"]].to_numpy(float).T
        usual = unb3.climatology(lat, altitude, rows["time"].dt.day_of_year.to_numpy(float))["zhd"]
        if "zhd_mm" not in self._dataset.samplings:
            return usual
        known = self._dataset.read(KNOWN["zhd"], span).groupby("station")["zhd_mm"].mean().reindex(rows["station"])
        return np.where(known.isna(), usual, known)

    @cached_property
    def _almanacs(self) -> pd.DataFrame:
        return self._dataset.table("almanacs")

    def _rebuilt(self, stations: pd.DataFrame, time: datetime) -> tuple[Slants, bool]:
        count = int(np.clip(RAYS_WANTED // len(stations), 1, MOST_INSTANTS))
        reach = self._step / 2 + orbits.FARTHEST_NODE
        precise = self._dataset.table("orbits", (time - reach, time + reach))
        skies, is_nominal = [], False
        for instant in (time + self._step * ((place + 0.5) / count - 0.5) for place in range(count)):
            sky = orbits.interpolated(precise, instant) if len(precise) else np.empty((0, 3))
            sky = orbits.from_almanacs(self._almanacs, instant) if not len(sky) and len(self._almanacs) else sky
            is_nominal |= not len(sky)
            skies.append(sky if len(sky) else orbits.nominal(instant))
        lat, lon, height = stations[["lat", "lon", "height"]].to_numpy(float).T
        return rebuild(stations, *orbits.directions(lat, lon, height, np.vstack(skies)), self._cutoff), is_nominal


def _is_interpolated(rows: pd.DataFrame, column: str) -> bool:
    """Whether the series run straight from hour to hour, or are too short to tell.

    Gradients are often solved once a day and listed hourly. Those lag the weather, which puts moisture too low.
    """
    hourly = rows.assign(time=rows["time"].dt.round("h")).drop_duplicates(["station", "time"]).groupby("station")
    bends = hourly[column].diff().groupby(hourly.ngroup()).diff().abs()
    return not bends.quantile(0.6) > STRAIGHT_MM


def _zenith(stations: pd.DataFrame, measured: Slants) -> Observations:
    """A station with slants alone takes the median of them, mapped to the zenith."""
    columns = {name: getattr(measured, name) for name in ("lat", "lon", "altitude")}
    mapped = pd.DataFrame(columns | {"zwd": measured.delay / measured.mapping}).groupby(measured.station).median()
    rows = pd.concat([stations, mapped[~mapped.index.isin(stations.index)]])
    lat, lon, altitude, value, sigma = rows[["lat", "lon", "altitude", "zwd", "sigma"]].to_numpy(float).T
    zenith = Observations(lat, lon, altitude, rows.index.to_numpy(str), value, sigma, ZWD)
    return replace(zenith, shared_sigma=float(stations["shared"].iloc[0])) if len(stations) else zenith
