"""The weather-model fields of a revision: which of them serve an instant, and what they are in all."""

import hashlib
from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np

from compute.arrays import smooth_step
from compute.atmosphere.model_field import WeatherModel, blended
from compute.errors import counted, listing
from compute.spatial.box import Box
from compute.store.manifest import ModelPart, Sampling
from compute.store.model_parts import read_columns
from compute.store.sampling import ASSUMED_STEP
from compute.times import iso

LONGEST_GAP = timedelta(hours=24)  # Between two valid times that are interpolated.
FULL_REACH, REACH = timedelta(hours=1), timedelta(hours=3)  # Of a valid time with no neighbour. It fades between.


def newest_runs(parts: Sequence[ModelPart], issued_by: datetime | None = None) -> list[ModelPart]:
    """One for each valid time, in order."""
    issued = (part for part in parts if issued_by is None or part.run <= issued_by)
    return list({part.time: part for part in sorted(issued, key=lambda part: (part.time, part.run))}.values())


def shares_at(series: Sequence[ModelPart], time: datetime) -> list[tuple[ModelPart, float]]:
    """The one or two valid times that serve an instant, each with its weight."""
    time = time if time.tzinfo else time.replace(tzinfo=UTC)
    place = bisect_left(series, time, key=lambda part: part.time)
    near = series[max(place - 1, 0) : place + 1]
    if len(near) == 2 and (gap := near[1].time - near[0].time) <= LONGEST_GAP:
        weights = [(near[1].time - time) / gap, (time - near[0].time) / gap]
    else:
        weights = smooth_step(np.array([(REACH - abs(time - p.time)) / (REACH - FULL_REACH) for p in near])).tolist()
    return [(part, weight) for part, weight in zip(near, weights, strict=True) if weight > 0]


def sampling_of(series: Sequence[ModelPart]) -> Sampling:
    """The valid times, described as a variable's epochs are."""
    times = [part.time for part in series]
    interval = median_low([later - earlier for earlier, later in pairwise(times)] or [ASSUMED_STEP])
    step, last = min(interval, ASSUMED_STEP), times[-1]  # The model is interpolated, so any hour has a map.
    return Sampling(start=times[0], end=last, latest=last, interval=interval, step=step, tolerance=REACH)


def label_of(parts: Sequence[ModelPart]) -> str:
    """The model's name and its runs, as in "GFS (run of 2011-10-08T00:00:00Z)"."""
    if all(part.run == part.time for part in parts):
        return f"{_names(parts)} (analysis)"
    runs = [iso(run) for run in sorted({part.run for part in parts})]
    return f"{_names(parts)} ({'run' if len(runs) == 1 else 'runs'} of {' and '.join(runs)})"


def identity_of(shares: Sequence[tuple[ModelPart, float]]) -> str:
    made_of = [(part.digest, part.name, iso(part.time), iso(part.run), round(weight, 9)) for part, weight in shares]
    return hashlib.sha256(repr(made_of).encode()).hexdigest()[:24] if shares else ""


def read_model(folder: Path, series: Sequence[ModelPart], time: datetime, box: Box | None) -> WeatherModel | None:
    """One whose grid misses the box has no values anywhere, and says so."""
    if not (shares := shares_at(series, time)):
        return None
    parts = [part for part, _ in shares]
    read = [(columns, weight) for part, weight in shares if (columns := read_columns(folder, part, box))]
    name, notes = _names(parts), [note for part in parts for note in part.notes]
    if len(parts) == 2:
        between = f"{iso(parts[0].time)} and {iso(parts[1].time)}, {_duration(parts[1].time - parts[0].time)} apart"
        notes.insert(0, f"{name} is interpolated between {between}.")
    elif off := abs((time if time.tzinfo else time.replace(tzinfo=UTC)) - parts[0].time):
        notes.insert(0, f"{name} is taken from its nearest valid time, {iso(parts[0].time)}, {_duration(off)} away.")
    if not read:
        notes.append(f"{name} does not reach this area.")
    return WeatherModel(
        name,
        identity_of(shares),
        tuple(part.time for part in parts),
        tuple(part.run for part in parts),
        max(part.spacing_km for part in parts),
        tuple(dict.fromkeys(notes)),
        blended(read),
        any(part.is_light for part in parts),
    )


def _duration(span: timedelta) -> str:
    minutes = span / timedelta(minutes=1)
    return f"{minutes:.3g} min" if minutes < 60 else f"{minutes / 60:.3g} h"


def _names(parts: Sequence[ModelPart]) -> str:
    return listing(dict.fromkeys(part.name for part in parts))


def box_of(parts: Sequence[ModelPart]) -> Box | None:
    """The narrowest box that holds them all."""
    if len(boxes := sorted({Box(*part.bbox) for part in parts})) < 2:
        return boxes[0] if boxes else None
    width, west = min((max((b.west - start.west) % 360 + b.width for b in boxes), start.west) for start in boxes)
    south, north = min(box.south for box in boxes), max(box.north for box in boxes)
    east = round(west + width - 360 * (west + width > 180), 6)
    return Box(-180.0, south, 180.0, north) if width >= 360 else Box(west, south, east, north)


def summary(parts: Sequence[ModelPart]) -> dict[str, Any] | None:
    """For lists of datasets. A reanalysis has no runs of its own, as it is issued at its valid times."""
    if not (series := newest_runs(parts)):
        return None
    is_forecast = any(part.run != part.time for part in parts)
    return {
        "name": _names(series),
        "bbox": list(box_of(series) or ()),
        "spacing_km": max(part.spacing_km for part in series),
        "start": iso(series[0].time),
        "end": iso(series[-1].time),
        "valid_times": len(series),
        "runs": [iso(run) for run in sorted({part.run for part in parts})] if is_forecast else [],
    }


def described(about: dict[str, Any] | None) -> str:
    """A `summary` in words."""
    if about is None:
        return ""
    runs, times = about["runs"], counted(about["valid_times"], "valid time")
    span = f"valid at {about['start']}" if about["valid_times"] == 1 else f"{times}, {about['start']} to {about['end']}"
    issued = f"; {'run of' if len(runs) == 1 else f'{len(runs)} runs, the newest of'} {runs[-1]}" if runs else ""
    return f"{about['name']} at {about['spacing_km']:.3g} km over {Box(*about['bbox'])}; {span}{issued}"
