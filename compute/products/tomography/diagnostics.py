"""What helps to judge a tomography: its rays and stations, nearby soundings, and how well the voxels are covered."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from compute.arrays import Array
from compute.products.tomography.run import TomographyRun
from compute.products.tomography.slices import Place
from compute.spatial.geodesy import earth_centred_km
from compute.tomography.solvers.base import Solution
from compute.tomography.soundings import Sounding, soundings_in

MOST_RAYS_DRAWN, MOST_IN_SKY = 160, 800
SOUNDING_WITHIN, SOUNDING_WITHIN_KM = timedelta(hours=6), 150.0


@dataclass(frozen=True, eq=False)
class RayGeometry:
    """`stations` has station, lat, lon, altitude, zwd and rays. `rays` is a sample: ray, point, (lon, lat, km up)."""

    stations: pd.DataFrame
    rays: Array
    sky: Array  # Azimuth and elevation, in two rows.

    @classmethod
    def of(cls, run: TomographyRun, time: datetime) -> "RayGeometry":
        return run.cached("geometry", time, lambda: cls._of(run, time))

    @classmethod
    def _of(cls, run: TomographyRun, time: datetime) -> "RayGeometry":
        window, voxels = run.reader.window(time), run.voxels
        zenith, used = window.zenith, run.solver.usable(voxels, window.slants)
        counts = pd.Series(used.station).value_counts().reindex(zenith.station, fill_value=0).to_numpy()
        places = {"lat": zenith.lat, "lon": voxels.box.beside(zenith.lon), "altitude": zenith.altitude}
        stations = pd.DataFrame({"station": zenith.station, **places, "zwd": zenith.value, "rays": counts})
        shuffled = used[np.random.default_rng(0).permutation(len(used))]
        drawn = shuffled[voxels.holds(shuffled.lat, shuffled.lon)][:MOST_RAYS_DRAWN].bent
        points = drawn.at(drawn.distance_to(np.array(voxels.levels[-1:])) * np.linspace(0, 1, 9))
        rays = np.stack([voxels.box.beside(points.lon), points.lat, points.altitude / 1000], axis=-1)
        rays[~voxels.holds(points.lat, points.lon)] = np.nan
        return cls(stations, rays, np.array([shuffled.azimuth, shuffled.elevation])[:, :MOST_IN_SKY])


def nearest_sounding(run: TomographyRun, time: datetime, place: Place) -> tuple[Sounding, float] | None:
    """And its distance in km. It may be launched after the window, though a solver has only earlier ones."""
    here, reach = earth_centred_km(*np.array(place)), max(SOUNDING_WITHIN, run.step / 2)
    launched = soundings_in(run.dataset.table("soundings", (time - reach, time + reach)))
    found = [(s, float(np.linalg.norm(s.site.xyz - here))) for s in launched]
    near = [(sounding, km) for sounding, km in found if km <= max(SOUNDING_WITHIN_KM, run.voxels.grid.spacing_km)]
    return min(near, key=lambda entry: (round(entry[1] / 10), abs(entry[0].time - time)), default=None)


def usual_point(run: TomographyRun) -> Place:
    """The launch site nearest the middle, where there is one in the box; else the middle of a central column."""
    voxels = run.voxels

    def find() -> Place:
        _, rows, columns = voxels.shape
        middle = voxels.columns[np.array([rows // 2 * columns + columns // 2])]
        sites = run.dataset.table("soundings").drop_duplicates("station")
        lat, lon = sites[["lat", "lon"]].to_numpy(float).T
        if not (inside := voxels.holds(lat, lon)).any():
            return float(middle.lat[0]), float(middle.lon[0])
        nearest = np.linalg.norm(earth_centred_km(lat, lon)[inside] - middle.xyz, axis=1).argmin()
        return float(lat[inside][nearest]), float(lon[inside][nearest])

    return run.cached("usual-point", run.times[0], find)


def coverage(solution: Solution) -> dict[str, list[float]]:
    """For each layer, the percentage of voxels that rays cross, and of those that the data constrain."""
    masks = {"crossed": solution.rays > 0, "constrained": ~solution.unconstrained}
    return {name: (100 * mask.mean(axis=(1, 2))).round().tolist() for name, mask in masks.items()}


def rms_difference(first: Solution, second: Solution) -> float:
    return float(np.sqrt(np.mean((first.nwet - second.nwet) ** 2)))
