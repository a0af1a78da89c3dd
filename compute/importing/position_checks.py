"""Checks of stations' positions: against the dataset, each other, the terrain, and the air that they measured."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from compute.arrays import blocks
from compute.atmosphere import plausibility
from compute.atmosphere.earth import geoid_height, terrain_altitude
from compute.errors import listing
from compute.formats.contents import Layout
from compute.formats.notes import File
from compute.formats.tables.plan import quoted
from compute.importing.positions import Rows
from compute.importing.station_ids import SAME_SITE_KM, Place, apart_km
from compute.spatial.geodesy import KM_PER_DEGREE
from compute.variables import POSITION, variable_of

_SAMPLE = 20_000
_JUMP_KM = 10
_LOW_GROUND_M = 100  # Heights of zero cost little below this.


def check_sites(file: File, sites: Mapping[str, Place], known: Mapping[str, Place], layout: Layout | None) -> None:
    """`sites` are the file's own stations, and `known` those of the dataset."""
    moved = [id_ for id_, place in sites.items() if id_ in known and apart_km(place, known[id_]) > SAME_SITE_KM]
    if moved:
        distances = [f"{id_} by {apart_km(sites[id_], known[id_]):,.0f} km" for id_ in moved]
        file.note("flagged", f"these stations lie away from where the dataset has them: {listing(distances, 4)}.")
    if layout and {"lat", "lon"} <= layout.mapping.keys():
        mirrored = [apart_km((sites[id_][1], sites[id_][0], 0), known[id_]) < SAME_SITE_KM for id_ in moved]
        if said := _warning("swapped", layout) if mirrored and all(mirrored) else _better_elsewhere(sites, layout):
            file.note("flagged", said)


def _better_elsewhere(sites: Mapping[str, Place], layout: Layout) -> str:
    """Stations stand on the ground, so their heights say which way round their coordinates are, and their signs."""
    lat, lon, height = np.array(list(sites.values())[:_SAMPLE], float).reshape(-1, 3).T
    if len(lat) < 3:
        return ""
    others = {"swapped": (lon, lat)} if (np.abs(lon) <= 90).all() else {}
    others |= {"west": (lat, -lon)} if (lon > 0).all() else {}
    others |= {"south": (-lat, lon)} if (lat > 0).all() else {}
    others |= {"south and west": (-lat, -lon)} if {"west", "south"} <= others.keys() else {}
    # The sea would fit any low station.
    others = {how: at for how, at in others.items() if np.mean(terrain_altitude(*at) > 0) > 0.5}
    as_given = np.nan_to_num(plausibility.off_the_ground_m(lat, lon, height), nan=1000)
    off = {how: np.nan_to_num(plausibility.off_the_ground_m(*at, height), nan=1000) for how, at in others.items()}
    best = min(off, key=off.__getitem__, default="")
    return _warning(best, layout) if best and off[best] < 100 and as_given > max(3 * off[best], 60) else ""


def _warning(how: str, layout: Layout) -> str:
    if how == "swapped":
        flags = f"--column lat={quoted(layout.mapping['lon'])} --column lon={quoted(layout.mapping['lat'])}"
        return f"latitude and longitude seem to be swapped, as the stations fit better that way. If so, give {flags}."
    flags = " ".join(f"--unit {ours}={side}" for ours, side in (("lat", "south"), ("lon", "west")) if side in how)
    return f"the stations fit the terrain better if their coordinates count {how}. If they do, give {flags}."


def check_rows(rows: Rows, layout: Layout | None) -> None:
    """Of observations that all have a position."""
    if at_zero := [id_ for id_, place in rows.sites.items() if place and not (place[0] or place[1])]:
        said = f"these stations are at 0°, 0°, which often stands for an unknown position: {listing(at_zero, 4)}."
        rows.file.note("flagged", said)
    _check_jumps(rows)
    _check_heights(rows, layout)


def _check_jumps(rows: Rows) -> None:
    last = np.array([rows.sites[id_] or (np.nan,) * 3 for id_ in rows.ids], float)
    lat, lon = rows.table["lat"].to_numpy(), rows.table["lon"].to_numpy()
    found = []
    for block in blocks(len(lat)):
        codes = rows.codes[block].astype(np.intp)
        if (differs := (last[:, 0].take(codes) != lat[block]) | (last[:, 1].take(codes) != lon[block])).any():
            found.append(block.start + np.flatnonzero(differs))
    if not found:
        return
    moved = np.concatenate(found)
    here, there = (lat[moved], lon[moved]), last[rows.codes[moved], :2].T
    east = ((here[1] - there[1] + 180) % 360 - 180) * np.cos(np.radians((here[0] + there[0]) / 2))
    km = pd.Series(KM_PER_DEGREE * np.hypot(here[0] - there[0], east))
    if (far := (km > _JUMP_KM).to_numpy()).any():
        farthest = km[far].groupby(rows.codes[moved[far]]).max()
        jumps = listing(
            (f"{rows.ids[code]} by {km:,.0f} km" for code, km in zip(farthest.index, farthest, strict=True)), 4
        )
        rows.file.note("flagged", f"these stations jump within the file: {jumps}.", rows.table.index[moved[far]])


def _check_heights(rows: Rows, layout: Layout | None) -> None:
    some = slice(None, None, len(rows.table) // _SAMPLE + 1)
    sample = {
        column: rows.table[column].to_numpy()[some] for column in (*POSITION, *plausibility.AIR) if column in rows.table
    }
    for column in sample.keys() & plausibility.AIR:  # What is out of range has been flagged as such.
        values, variable = sample[column], variable_of(column)
        sample[column] = np.where((values >= variable.low) & (values <= variable.high), values, np.nan)
    stations = pd.DataFrame(sample).groupby(rows.codes[some]).median()
    lat, lon, height = (stations[column].to_numpy() for column in POSITION)
    air = {column: stations[column].to_numpy() for column in plausibility.AIR if column in stations}
    delays = {column: values for column, values in air.items() if column != "pressure_hpa"}
    above_sea, ground = height - geoid_height(lat, lon), terrain_altitude(lat, lon)
    # What was written is the one or the other.
    verdicts = (plausibility.height_unit(lat, lon, each, air) for each in (height, above_sea.round(3)))
    if (not height.any() or np.abs(above_sea).max() < 0.01) and (ground > _LOW_GROUND_M).any():
        said = f"every height is 0, where the terrain is up to {np.nanmax(ground):,.0f} m high"
        rows.file.note(
            "flagged", f"{said}. Give the heights in a list with --stations, and leave these out with --column height=."
        )
    elif verdict := next((verdict for verdict in verdicts if verdict.unit in plausibility.UNIT_NAMES), None):
        remedy = f" If they are, give --unit height={verdict.unit}." * bool(layout)
        said = f"the heights seem to be in {plausibility.UNIT_NAMES[verdict.unit]}: {verdict.reason}.{remedy}"
        rows.file.note("flagged", said)
    elif (wrong := plausibility.impossible(lat, height, delays)).any():
        ids = (f"{rows.ids[code]} at {h:,.0f} m" for code, h in zip(stations.index[wrong], height[wrong], strict=True))
        said = f"no weather gives these stations' delays at their heights: {listing(ids, 4)}"
        rows.file.note("flagged", f"{said}. Check the heights against the terrain.")
