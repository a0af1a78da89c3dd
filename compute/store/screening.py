"""Checks of placed rows: values that cannot be, and signs that a column is not what it is called."""

from collections.abc import Mapping

import numpy as np

from compute.atmosphere.earth import geoid_height, terrain_altitude
from compute.atmosphere.pressure import standard_ratio
from compute.errors import counted, listing
from compute.formats.contents import Layout
from compute.formats.notes import File
from compute.formats.tables.plan import quoted
from compute.store.matching import SAME_SITE_KM, Place, apart_km
from compute.store.placing import Rows
from compute.variables import variables_in

_HIGHEST_AT_SEA_LEVEL_HPA = 1085
_SAMPLE = 20_000


def screen_values(rows: Rows) -> None:
    """Columns with no value at all are dropped, so that they hide nothing that could be derived."""
    table, file = rows.table, rows.file
    blank, empty = np.ones(len(table), bool), []
    for variable in variables_in([column for column in table.columns if column not in ("name", "altitude")]):
        values = table[variable.column].to_numpy()
        sigma = table[variable.sigma_column].to_numpy() if variable.sigma_column in table else np.full(1, np.nan)
        blank &= (absent := np.isnan(values))
        empty += (
            [variable.column, variable.sigma_column]
            if absent.all()
            else [variable.sigma_column] * bool(np.isnan(sigma).all())
        )
        if (corrupt := sigma > variable.largest_sigma).any():
            said = f"{counted(corrupt.sum(), 'row')} flagged, as their {variable.sigma_column} is absurd."
            file.note("flagged", said, table.index[corrupt])
        if (wild := (values < variable.low) | (values > variable.high)).any():
            limits = f"{variable.low:g} to {variable.high:g} {variable.unit}"
            said = f"{counted(wild.sum(), 'row')} flagged, as their {variable.name} is outside {limits}."
            file.note("flagged", said, table.index[wild])
    if blank.any():
        file.note("skipped", f"{blank.sum():,} dropped from maps, as rows with no value.", table.index[blank])
    if dropped := [column for column in (*empty, "altitude") if column in table]:
        rows.table = table.drop(columns=dropped)


def screen_positions(file: File, sites: Mapping[str, Place], known: Mapping[str, Place], layout: Layout | None) -> None:
    """`sites` are the file's own stations, and `known` those of the dataset."""
    moved = [id_ for id_, place in sites.items() if id_ in known and apart_km(place, known[id_]) > SAME_SITE_KM]
    if moved:
        distances = [f"{id_} by {apart_km(sites[id_], known[id_]):,.0f} km" for id_ in moved]
        file.note("flagged", f"these stations lie away from where the dataset has them: {listing(distances, 4)}.")
    if layout and {"lat", "lon"} <= layout.mapping.keys():
        mirrored = [apart_km((sites[id_][1], sites[id_][0], 0), known[id_]) < SAME_SITE_KM for id_ in moved]
        if (mirrored and all(mirrored)) or _fits_better_swapped(list(sites.values())):
            file.note("flagged", _swap_warning(layout))


def _swap_warning(layout: Layout) -> str:
    flags = f"--column lat={quoted(layout.mapping['lon'])} --column lon={quoted(layout.mapping['lat'])}"
    return f"latitude and longitude seem to be swapped, as the stations fit better that way. If so, give {flags}."


def _fits_better_swapped(places: list[Place]) -> bool:
    """Stations stand on the ground, so their heights say which way round their coordinates are."""
    lat, lon, height = np.array(places[:_SAMPLE], float).reshape(-1, 3).T
    if len(lat) < 3 or (np.abs(lon) > 90).any():
        return False
    as_given, swapped = (
        np.median(np.nan_to_num(np.abs(height - geoid_height(a, b) - terrain_altitude(a, b)), nan=1000))
        for a, b in ((lat, lon), (lon, lat))
    )
    return bool(swapped < 100 and as_given > max(3 * swapped, 60))


def screen_pressure(rows: Rows, layout: Layout | None, is_users: bool) -> None:
    """Pressure reduced to sea level, taken for a station's own, adds 27 mm of delay for each 100 m of height."""
    if "pressure_hpa" not in rows.table:
        return
    sample = rows.table[["lat", "lon", "height", "pressure_hpa"]].iloc[:: len(rows.table) // _SAMPLE + 1]
    lat, lon, height, pressure = sample[sample["pressure_hpa"].between(250, 1120)].to_numpy().T
    if not (high := (altitude := height - geoid_height(lat, lon)) > 300).any():
        return
    label = layout.mapping.get("pressure", "") if layout else ""
    reduced, usual = np.median((pressure / standard_ratio(altitude))[high]), np.median(pressure[high])
    remedy = f"give --column sea_level_pressure={quoted(label)}" if label else "its delays will be too large"
    problem = f"{label or 'the pressure'} is typically {usual:.0f} hPa at {np.median(altitude[high]):.0f} m"
    if reduced > _HIGHEST_AT_SEA_LEVEL_HPA and label and label != "pressure_hpa" and not is_users:
        raise rows.file.error(f"{problem}, too high for a station's own; if it is reduced to sea level, {remedy}")
    # Among stations of different heights, their own pressure falls by 0.11 hPa a metre.
    level = np.ptp(altitude) > 300 and len({*altitude.round()}) > 2 and np.polyfit(altitude, pressure, 1)[0] > -0.03
    if reduced > 1050 or level:
        rows.file.note("flagged", f"{problem}, which looks reduced to sea level. If it is, {remedy}.")
    elif reduced < 900:
        remedy = ", or --unit pressure=mmHg" * bool(label)
        rows.file.note("flagged", f"{problem}, which is too low there. Check the heights{remedy}.")
