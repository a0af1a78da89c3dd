"""What a station's next change is regressed on: recent changes, departures from its neighbours, and advection."""

from typing import NamedTuple

import numpy as np

from compute.arrays import Array
from compute.forecast.history import History, earlier, running_mean
from compute.forecast.motion import Flow, optical_flow
from compute.forecast.network import Network

NEAR, AROUND, FLOW_REACH, STEERING_REACH = 0.7, 3.0, 2.0, 6.0  # In station spacings.
SYNOPTIC_KM = 1000.0
FLOW_MEMORY_H, STEERING_MEMORY_H = 3.0, 8.0
_TINY = np.float32(1e-12)


class Predictors(NamedTuple):
    values: Array  # By origin, predictor and station.
    variability: Array  # By origin and station: the mean square of recent changes there and nearby.
    steering: Flow  # The motion of the changes. Unlike that of the field, no pattern that stays in place slows it.


def gaps_filled(network: Network, anomalies: Array) -> Array:
    """A station that is silent follows its neighbours' changes from its last value, or back from its first."""
    changes = np.diff(anomalies, axis=0, prepend=anomalies[:1])
    seen, known = np.isfinite(changes), np.isfinite(anomalies)
    if known.all():
        return anomalies
    reach = NEAR * network.spacing_km
    total, share = (network.smoothed(each, reach) for each in (np.where(seen, changes, 0), seen.astype(np.float32)))
    drift = np.cumsum(total / np.maximum(share, _TINY), axis=0)
    last = np.maximum.accumulate(np.where(known, np.arange(len(known))[:, None], known.argmax(axis=0)), axis=0)
    return np.asarray(np.nan_to_num(np.take_along_axis(anomalies - drift, last, axis=0)) + drift)


def predictors(network: Network, history: History, anomalies: Array) -> Predictors:
    """`anomalies` are the history's values less each station's mean, with no gaps."""
    hour = 1 / history.stride_hours  # In rows.
    near, around = NEAR * network.spacing_km, AROUND * network.spacing_km
    now = np.ascontiguousarray(anomalies[history.origins])
    change = now - earlier(now)

    smoothed = [network.smoothed(change, km) for km in (near, around, SYNOPTIC_KM)]
    columns = [earlier(series, rows) for series in (change, *smoothed) for rows in range(3)]
    for rows in sorted({1, history.stride // 3} - {0, history.stride}):  # Only where sampling is finer than hourly.
        latest = (anomalies - earlier(anomalies, rows))[history.origins]
        columns += [latest, network.smoothed(latest, near)]

    departure = now - network.smoothed(now, near)
    passing = departure - running_mean(departure, 12 * hour)
    columns += [departure, passing, now - network.smoothed(now, around)]

    # Noise comes back, and weather goes on: a station's own changes tell how much of each it has.
    own = change - smoothed[0]
    lasting = _correlation(own, earlier(own), 100 * hour)
    lasting -= lasting.mean(axis=1, keepdims=True)
    columns += [lasting * series for series in (own, earlier(own), passing)]
    steady = _correlation(change, earlier(change), 4 * hour, network) - np.float32(0.3)
    columns += [np.asarray(steady * series) for series in (change, earlier(change), smoothed[0])]

    advected, steering = _advection(network, now, hour)
    squares = change * change
    nearby, usual = running_mean(network.smoothed(squares, around), 4 * hour), running_mean(squares, 24 * hour)
    return Predictors(np.stack(columns + advected, axis=1), (2 * nearby + usual) / 3, steering)


def _correlation(a: Array, b: Array, memory_rows: float, network: Network | None = None) -> Array:
    """Of late: at each station, or with a network around it."""
    products: list[Array] = [a * b, (a * a + b * b) / 2]
    if network:
        products = [network.smoothed(each, FLOW_REACH * network.spacing_km) for each in products]
    means = running_mean(np.stack(products, axis=1), memory_rows)
    return np.asarray(means[:, 0] / (means[:, 1] + _TINY))


def _advection(network: Network, now: Array, hour: float) -> tuple[list[Array], Flow]:
    """The changes that two motions would bring to each station in the next hours, and the second motion."""
    field = network.interpolated(now)
    tendency = tuple(part - earlier(part) for part in field)
    flow = optical_flow(network, field, FLOW_REACH * network.spacing_km, FLOW_MEMORY_H * hour)
    steering = optical_flow(network, tendency, STEERING_REACH * network.spacing_km, STEERING_MEMORY_H * hour)

    whole = network.rasters(now)
    rasters = whole, whole - earlier(whole), whole - running_mean(whole, 12 * hour)
    here = network.upstream(0 * now, 0 * now, *rasters)

    def brought(motion: Flow, hours: float, count: int) -> list[Array]:
        arriving = network.upstream(motion.x * hours * hour, motion.y * hours * hour, *rasters[:count])
        return [new - old for new, old in zip(arriving, here, strict=False)]

    by_flow = [brought(flow, hours, 1)[0] for hours in (1, 2, 4)]
    by_steering = [*brought(steering, 1, 3), *brought(steering, 3, 3)]
    expected = [earlier(by_flow[0]), earlier(by_steering[0])]  # With the last change, these tell what motion missed.
    smoothed = [network.smoothed(series, NEAR * network.spacing_km) for series in (by_flow[1], expected[0])]
    return [*by_flow, *by_steering, *expected, *smoothed], steering
