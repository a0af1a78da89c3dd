"""The Python API for a table in memory: fit a method to it, then predict, map and validate."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from compute.api import Table, Time, maps_of, predictions_of, request_of, warn
from compute.batch.worker import use_one_thread
from compute.errors import BadParameterError, counted
from compute.formats.contents import ReadOptions
from compute.importing.in_memory import NAME, OneDataset, in_memory
from compute.methods.registry import DEFAULT_METHOD
from compute.products import fitting, validating
from compute.products.provenance import provenance
from compute.products.view import View
from compute.products.workspace import Workspace
from compute.times import moment

if TYPE_CHECKING:
    import xarray as xr

_SCORES = ["n", "rms", "mae", "bias", "variance", "cc", "cover95", "seconds"]


def fit(
    frame: pd.DataFrame,
    variable: str = "ztd",
    method: str = DEFAULT_METHOD,
    time: Time | None = None,
    *,
    lead: str | timedelta | None = None,
    options: Mapping[str, Any] | None = None,
    threshold: float | None = None,
    reference: str | None = None,
    trust: Sequence[str] = (),
) -> "Fitted":
    """Fit a method to one epoch of a table, by default its latest. Nothing is stored.

    `frame` is the tidy table: `station`, `time`, `lat`, `lon`, the ellipsoidal `height`, and variables such as
    `ztd_mm`. It is read and checked as an imported file is, and what that finds comes as warnings. Earlier epochs in
    it inform the fit. With a `lead`, such as "2h", it is a forecast: by default of so long after the latest epoch.
    """
    if not isinstance(frame, pd.DataFrame):
        raise BadParameterError("frame", f"must be a pandas DataFrame, not {type(frame).__name__}")
    dataset, warnings = in_memory(frame, ReadOptions())
    warn(warnings)
    workspace = Workspace(OneDataset(dataset=dataset))
    choices: dict[str, Any] = {"variable": variable, "method": method, "time": time, "lead": lead, "options": options}
    choices |= {"threshold": threshold, "reference": reference, "trust": trust}
    return Fitted(workspace, workspace.view(request_of(NAME, choices)))


class Fitted:
    """A method fitted to a table, as `fit` returns it. Printing it, or showing it in a notebook, gives a summary."""

    def __init__(self, workspace: Workspace, view: View) -> None:
        self._workspace, self._view = workspace, view
        with use_one_thread():
            self._surface = fitting.surface(view)

    @property
    def time(self) -> datetime:
        """The epoch that was fitted, in UTC."""
        return self._view.time

    def predict(self, points: Table) -> pd.DataFrame:
        """`points`, with the variable and its sigma added, as `ztd_mm` and `ztd_sigma_mm` for `ztd`.

        They have `lat` and `lon`. Without an ellipsoidal `height` a point is on the ground, and without a `time` it is
        at the fitted epoch. Any other epoch of the table is fitted as it is needed.
        """
        return predictions_of(self._view, points, None, None)

    def grid(
        self,
        spacing: float | None = None,
        *,
        bbox: Sequence[float] | None = None,
        level: str | float = "terrain",
        layer: str | None = None,
        since: Time | timedelta | None = None,
        above: float | None = None,
    ) -> "xr.Dataset":
        """The map and its sigma on (time, lat, lon), with cells `spacing` km apart: what `tropomap grid` writes."""
        box = None if bbox is None else tuple(bbox)
        request = self._view.asked.but(time=self.time, spacing=spacing, bbox=box, level=level)
        return maps_of(self._workspace, request, None, layer, since, above)

    def validate(self, methods: str | Sequence[str] = (), *, epochs: int | str | None = None) -> pd.DataFrame:
        """Leave-one-out scores, as `tropomap validate` gives them: a row for this method, and for each of `methods`.

        They are of the fitted epoch, unless `epochs` is a number of the table's epochs to spread over, or "all".
        A forecast that has not yet come true is scored by those of the same lead over the table's past.
        """
        view = self._view.but(lead=self._view.asked.lead or self._view.lead)
        named = [methods] if isinstance(methods, str) else methods
        views = [view, *(view.but(method=name, set="") for name in dict.fromkeys(named) if name != view.asked.method)]
        if epochs is None:
            epochs = validating.DEFAULT_EPOCHS if view.time > view.epochs()[-1] and view.origin else "map"
        with use_one_thread():
            job = validating.validation(views, validating.chosen_epochs(view, str(epochs)))
            scores = [each.scores() for each in validating.with_results(job.run())]
        warn(list(dict.fromkeys(note for score in scores for note in score["notes"])))
        columns = ["method", *_SCORES, *validating.SKILL_SCORES * bool(view.asked.lead)]
        table = pd.DataFrame(scores).set_index("method", drop=False)[columns].rename_axis(None)
        table.attrs = {"unit": view.variable.unit, "provenance": scores[0]["provenance"]}
        return table

    def _summary(self) -> tuple[str, list[str]]:
        view, surface = self._view, self._surface
        title = f"{view.variable.label} at {moment(view.time)}, fitted by {view.asked.method}"
        facts = [f"{counted(len(surface.observations), 'station')} ({provenance(view) or 'measured'})."]
        flags = zip(surface.flags.observations.station, surface.flags.reasons, strict=True)
        left_out = [f"{station} is left out: {reason}." for station, reason in flags]
        return title, [*facts, *surface.interpolator.summary, *surface.notes, *left_out[:5]]

    def __repr__(self) -> str:
        title, facts = self._summary()
        return "\n  ".join([title, *facts])

    def _repr_html_(self) -> str:
        title, facts = self._summary()
        return f"<strong>{escape(title)}</strong><ul>{''.join(f'<li>{escape(fact)}</li>' for fact in facts)}</ul>"
