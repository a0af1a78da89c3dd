"""Time along the bottom: date, time of day, a slider over every epoch, steps, and "Latest"."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from compute.products.view import View
from compute.times import iso
from webapp.components.controls import Props, control_id, hidden

CONTROLS = ("date", "clock", "epoch")  # Three ways to set `time`.
_MOST_MARKS = 5


def timebar(props: Props) -> Component:
    """assets/web/controls.js gives the buttons their actions."""

    def button(label: str, action: str, title: str) -> Component:
        extra: dict[str, Any] = {"data-action": action, "aria-label": title}
        return html.Button(label, title=title, className=f"button {action}", **extra)

    return html.Div(
        [
            hidden("time", props),
            dmc.DatePickerInput(
                id=control_id("date"),
                valueFormat="D MMM YYYY",
                className="date",
                **{"aria-label": "Date"},
                **props["date"],
            ),
            dmc.Select(
                id=control_id("clock"),
                allowDeselect=False,
                withCheckIcon=False,
                className="clock",
                **{"aria-label": "Time"},
                **props["clock"],
            ),
            button("‹", "earlier", "Earlier"),
            dmc.Slider(
                id=control_id("epoch"), min=0, label=None, thumbLabel="Epoch", className="epoch", **props["epoch"]
            ),
            button("›", "later", "Later"),
            button("Latest", "latest", "Latest"),
        ],
        className="card timebar",
    )


def timebar_props(view: View) -> Props:
    epochs, time = view.epochs(), view.time
    days = {epoch.date() for epoch in epochs} | {time.date()}
    first, last = min(days), max(days)
    empty = (first + timedelta(days=day) for day in range((last - first).days))
    today = sorted({time, *(epoch for epoch in epochs if epoch.date() == time.date())})
    clock = "%H:%M:%S UTC" if any(epoch.second for epoch in today) else "%H:%M UTC"
    return {
        "time": {"value": view.asked.query().get("time", "")},
        "date": {
            "value": time.date().isoformat(),
            "minDate": first.isoformat(),
            "maxDate": last.isoformat(),
            "disabledDates": [day.isoformat() for day in empty if day not in days],
        },
        "clock": {"value": iso(time), "data": [{"value": iso(t), "label": f"{t:{clock}}"} for t in today]},
        "epoch": {
            "value": epochs.index(view.nearest_epoch(time)),
            "max": max(len(epochs) - 1, 1),
            "disabled": len(epochs) < 2,
            "marks": _marks(epochs),
        },
    }


def _marks(epochs: list[datetime]) -> list[dict[str, Any]]:
    """At the start of some days, or of some hours where the data span little more than a day."""
    span = epochs[-1] - epochs[0]
    form = "%b %Y" if span > timedelta(days=150) else "%d %b" if span > timedelta(hours=60) else "%H:00"
    labels = [f"{epoch:{form if span > timedelta(hours=3) else '%H:%M'}}" for epoch in epochs]
    starts = [place for place, label in enumerate(labels) if place == 0 or label != labels[place - 1]]
    return [{"value": place, "label": labels[place]} for place in starts[:: len(starts) // _MOST_MARKS + 1]]


def chosen_time(view: View, changed: Mapping[str, Any]) -> str | None:
    """The time that the `changed` controls ask for, if any of them is one of ours."""
    epochs = view.epochs()
    if changed.get("epoch") is not None:
        return iso(epochs[min(int(changed["epoch"]), len(epochs) - 1)])
    if changed.get("date"):
        day = date.fromisoformat(changed["date"][:10])
        wanted = datetime.combine(day, view.time.timetz())
        return iso(min(epochs, key=lambda epoch: (epoch.date() != day, abs(epoch - wanted))))
    return changed.get("clock")
