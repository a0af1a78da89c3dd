"""What a page shows beside the field: rays, stations, soundings, coverage and errors."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from compute.arrays import Array
from compute.products.tomography.scan import Scan
from compute.rendering.slices import INFORMED, Place
from compute.spatial.geodesy import earth_centred_km
from compute.tomography.solvers.base import Solution
from compute.tomography.soundings import Sounding, soundings_in

MOST_RAYS_DRAWN, MOST_IN_SKY = 160, 800
SOUNDING_WITHIN, SOUNDING_WITHIN_KM = timedelta(hours=6), 150.0


@dataclass(frozen=True, eq=False)
class Geometry:
    """`stations` has station, lat, lon, altitude, zwd and rays. `rays` is a sample: ray, point, (lon, lat, km up)."""

    stations: pd.DataFrame
    rays: Array
    sky: Array  # Azimuth and elevation, in two rows.

    @classmethod
    def of(cls, scan: Scan, time: datetime) -> "Geometry":
        return scan.cache.fetch(scan.key("geometry", scan.times.index(time)), lambda: cls._of(scan, time))

    @classmethod
    def _of(cls, scan: Scan, time: datetime) -> "Geometry":
        window, voxels = scan.source.window(time), scan.voxels
        zenith, used = window.zenith, scan.solver.usable(voxels, window.slants)
        counts = pd.Series(used.station).value_counts().reindex(zenith.station, fill_value=0).to_numpy()
        places = {"lat": zenith.lat, "lon": voxels.box.beside(zenith.lon), "altitude": zenith.altitude}
        stations = pd.DataFrame({"station": zenith.station, **places, "zwd": zenith.value, "rays": counts})
        shuffled = used[np.random.default_rng(0).permutation(len(used))]
        drawn = shuffled[voxels.holds(shuffled.lat, shuffled.lon)][:MOST_RAYS_DRAWN].bent
        points = drawn.at(drawn.distance_to(np.array(voxels.levels[-1:])) * np.linspace(0, 1, 9))
        rays = np.stack([voxels.box.beside(points.lon), points.lat, points.altitude / 1000], axis=-1)
        rays[~voxels.holds(points.lat, points.lon)] = np.nan
        return cls(stations, rays, np.array([shuffled.azimuth, shuffled.elevation])[:, :MOST_IN_SKY])


def soundings_around(scan: Scan, time: datetime) -> list[Sounding]:
    """Launched within a few hours, before or after. These are for the eye: a solver has only the earlier ones."""
    reach = max(SOUNDING_WITHIN, scan.step / 2)
    return soundings_in(scan.dataset.table("soundings", (time - reach, time + reach)))


def nearest_sounding(scan: Scan, time: datetime, place: Place) -> tuple[Sounding, float] | None:
    """And its distance in km."""
    here = earth_centred_km(*np.array(place))
    found = [(s, float(np.linalg.norm(s.site.xyz - here))) for s in soundings_around(scan, time)]
    near = [(sounding, km) for sounding, km in found if km <= max(SOUNDING_WITHIN_KM, scan.voxels.grid.spacing_km)]
    return min(near, key=lambda entry: (round(entry[1] / 10), abs(entry[0].time - time)), default=None)


def usual_point(scan: Scan) -> Place:
    """The launch site nearest the middle, where there is one in the box; else the middle of a central column."""
    voxels = scan.voxels

    def find() -> Place:
        _, rows, columns = voxels.shape
        middle = voxels.columns[np.array([rows // 2 * columns + columns // 2])]
        sites = scan.dataset.table("soundings").drop_duplicates("station")
        lat, lon = sites[["lat", "lon"]].to_numpy(float).T
        if not (inside := voxels.holds(lat, lon)).any():
            return float(middle.lat[0]), float(middle.lon[0])
        nearest = np.linalg.norm(earth_centred_km(lat, lon)[inside] - middle.xyz, axis=1).argmin()
        return float(lat[inside][nearest]), float(lon[inside][nearest])

    return scan.cache.fetch(scan.key("usual-point", 0), find)


def coverage(solution: Solution) -> dict[str, Any]:
    """For each layer, the percentage of voxels that rays cross, and of those that the data inform."""
    masks = {"crossed": solution.rays > 0, "informed": solution.informed >= INFORMED}
    return {name: (100 * mask.mean(axis=(1, 2))).round().tolist() for name, mask in masks.items()}


def rms_difference(first: Solution, second: Solution) -> float:
    return float(np.sqrt(np.mean((first.nwet - second.nwet) ** 2)))
