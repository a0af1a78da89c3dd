"""Checks of imported values: those that are impossible, and signs that a column is not what it is called."""

import numpy as np

from compute.atmosphere import plausibility, unb3
from compute.atmosphere.constants import ZERO_CELSIUS_K
from compute.atmosphere.earth import geoid_height
from compute.atmosphere.pressure import standard_ratio
from compute.errors import counted
from compute.formats.contents import Layout
from compute.formats.tables.plan import quoted
from compute.importing.positions import Rows
from compute.variables import KNOWN, variables_in

_HIGHEST_AT_SEA_LEVEL_HPA = 1085
_SAMPLE = 20_000
_DELAY_PER_WATER = 6.4  # Wet delay for each mm of precipitable water.
_DRY_DELAY_DOUBT_MM = 60  # Of a hydrostatic delay that is guessed from the height alone.
_WARMEST_SPELL_K = 22  # Above the mean of the latitude and the season, as a mild coast in winter may be.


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


def screen_water(rows: Rows) -> None:
    """A unit that is wrong throughout leaves every value within its range, but not in step with the others."""
    sample = rows.table.iloc[:: len(rows.table) // _SAMPLE + 1]
    for variable in (KNOWN[name] for name in ("ztd", "zwd", "pwv") if KNOWN[name].sigma_column in sample):
        sigma = sample[variable.sigma_column].dropna()
        if len(sigma) and (0 < (usual := sigma.median()) < 0.02 or 100 < usual <= variable.largest_sigma):
            said = f"the sigma of {variable.name} is typically {usual:g} mm, which is hardly possible"
            rows.file.note("flagged", f"{said}. For a table, --unit {variable.name}_sigma=UNIT says what it is in.")
    if "ztd_mm" in sample:
        dry = plausibility.dry_delay_mm(sample["lat"].to_numpy(), sample["height"].to_numpy())
        wet, doubt, source = sample["ztd_mm"] - dry, _DRY_DELAY_DOUBT_MM, "ztd"
    elif "zwd_mm" in sample:
        wet, doubt, source = sample["zwd_mm"], 0, "zwd"
    else:
        return
    for name, delay_per_mm in (("zwd", 1.0), ("pwv", _DELAY_PER_WATER)):
        if (
            name == source
            or f"{name}_mm" not in sample
            or not (both := wet.notna() & sample[f"{name}_mm"].notna()).any()
        ):
            continue
        given, implied = sample[f"{name}_mm"][both].median(), wet[both].median()
        if not (implied - doubt) / 2 - 1 < given * delay_per_mm < 2 * (max(implied, 0) + doubt) + 1:
            said = f"{name} is typically {given:g} mm, where {source} implies about {implied / delay_per_mm:.0f} mm"
            rows.file.note("flagged", f"{said}. For a table, --unit {name}=UNIT says what it is in.")


def screen_temperature(rows: Rows, layout: Layout | None) -> None:
    """A winter in Fahrenheit passes for a summer in °C, but not at that place and season."""
    if not layout or layout.units.get("temperature") != "C" or "temperature_k" not in rows.table:
        return
    sample = rows.table.iloc[:: len(rows.table) // _SAMPLE + 1].dropna(subset="temperature_k")
    lat, altitude, day = sample["lat"].to_numpy(), sample["height"].to_numpy(), sample["time"].dt.day_of_year.to_numpy()
    if (sample["temperature_k"] - unb3.climatology(lat, altitude, day)["temperature"]).median() > _WARMEST_SPELL_K:
        usual = sample["temperature_k"].median() - ZERO_CELSIUS_K
        said = (
            f"{layout.mapping['temperature']} is typically {usual:.0f} °C, which is very warm for the place and season"
        )
        remedy = 'For Fahrenheit, give --unit temperature=F; for tenths of a degree, --unit temperature="0.1 C"'
        rows.file.note("flagged", f"{said}. {remedy}.")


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
