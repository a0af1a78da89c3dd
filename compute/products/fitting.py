"""From a view to its observations, and to the method fitted on them."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache

import numpy as np

from compute.atmosphere.derivation import set_shared_aside, shared_column
from compute.atmosphere.earth import geoid_height
from compute.errors import NotEnoughDataError
from compute.methods.base import Context, Surface
from compute.methods.threshold import Thresholded
from compute.products import series
from compute.products.caching import cache_key
from compute.products.view import View
from compute.spatial.points import Observations
from compute.store.dataset import Dataset
from compute.store.sampling import nearest_rows
from compute.times import iso, spoken
from compute.variables import Variable


def observations_at(dataset: Dataset, variable: Variable, times: Sequence[datetime]) -> list[Observations]:
    """Each station's nearest observation within the tolerance, for each time."""
    tolerance = dataset.sampling(variable).tolerance
    if len(times) > 1 and max(times) - min(times) > 30 * tolerance * len(times):  # Mostly rows that are not wanted.
        return [epoch for time in times for epoch in observations_at(dataset, variable, [time])]
    rows = dataset.read(variable, (min(times) - tolerance, max(times) + tolerance))
    wanted = ["lat", "lon", "height", variable.column, variable.sigma_column, shared_column(variable.column)]
    numbers, epochs = rows.reindex(columns=wanted).to_numpy(float), []
    for near in nearest_rows(rows, variable.column, times, tolerance):
        lat, lon, height, value, sigma, shared = numbers[near].T
        sigma, common = set_shared_aside(sigma, shared)
        altitude, stations = height - geoid_height(lat, lon), rows["station"].array[near].to_numpy(str)
        epochs.append(Observations(lat, lon, altitude, stations, value, sigma, variable, common))
    return epochs


def gather(view: View) -> tuple[Observations, Context]:
    """The epoch's observations, and whatever else the view's method asks for."""
    dataset, variable, method = view.dataset, view.variable, view.method
    ages = method.looks_back(dataset.sampling(variable).interval)
    now, *before = observations_at(dataset, variable, [view.time, *(view.time - age for age in ages)])
    earlier = {age: epoch for age, epoch in zip(ages, before, strict=True) if len(epoch)}
    background = secondary = None
    if method.uses_background and variable.column in dataset.background.samplings:
        (background,) = observations_at(dataset.background, variable, [view.time])
    if not len(now) and not background:
        raise NotEnoughDataError(f"No {variable.name} within {spoken(view.tolerance)} of {iso(view.time)}")
    if name := method.other_variable():
        (secondary,) = observations_at(dataset, dataset.variable(name), [view.time])
    return now, Context(view.time, earlier, background, secondary, view.asked.trusted)


def keyed_surface(view: View) -> tuple[str, Callable[[], Surface]]:
    """The fit's key, and what fetches the fit. Between them they gather the observations at most once.

    The key is of the observations themselves, so that a fit outlives imports that do not touch them.
    """
    gathered = cache(lambda: gather(view))

    def content_key() -> str:
        now, context = gathered()
        used = (now, *context.earlier.values(), context.background, context.secondary)
        content = [e and [e.station, e.lat, e.lon, e.altitude, e.value, e.sigma, e.shared_sigma] for e in used]
        asked, ages = view.asked, [str(age) for age in context.earlier]
        day = view.time.date().isoformat()  # The climatology depends on it.
        return cache_key("surface", asked.method, asked.set, asked.trust, view.variable.column, day, ages, content)

    def fetch() -> Surface:
        try:
            return view.cache.fetch(key, lambda: view.method.fit(*gathered()))
        except NotEnoughDataError as error:
            raise NotEnoughDataError(f"{iso(view.time)}: {error}") from None

    key = view.cached("surface-key", content_key, depends_on=("time", "method", "set", "trust"))
    return key, fetch


def surface(view: View) -> Surface:
    return keyed_surface(view)[1]()


def under_threshold(view: View, fitted: Surface) -> Surface | Thresholded:
    """What predicts for this view: `fitted` itself, unless there is a correlation threshold."""
    threshold, reference = view.asked.threshold, view.asked.reference
    if threshold is None or not len(fitted.observations):
        return fitted
    stations = fitted.observations.station
    if reference is not None:
        correlation = series.correlations(view, [reference]).reindex(columns=stations).to_numpy()
        return Thresholded(fitted, (correlation > threshold) | (stations == reference))
    partners = series.partners(view, threshold, stations.tolist())
    np.fill_diagonal(partners, True)
    return Thresholded(fitted, partners)
