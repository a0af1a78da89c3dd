"""Charts of a tomography. Heights are drawn in km above sea level."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

from compute.products.tomography.diagnostics import RayGeometry
from compute.products.tomography.slices import Section, Slice
from compute.rendering.colour_ranges import Legend
from compute.rendering.slices import PALE
from compute.tomography.voxels import Voxels
from webapp.figures.palettes import CATEGORIES
from webapp.figures.style import ACCENT, GRID, INK, LEGEND_ABOVE, MUTED, Figure, as_text, axis, figure, line

Colours = tuple[Legend, Sequence[str], str]  # And the unit.
_MARK = {"color": "#d6336c", "width": 1.5, "dash": "dot"}
_GROUND, _RAY = "#6b5f52", "#e8590c"
_GREY = "#8a94a3"  # WebGL takes no theme, so its grey must do on light and dark.
_AXIS_3D = {"color": _GREY, "gridcolor": _GREY, "showbackground": False, "showspikes": False, "zeroline": False}


def _km(metres: Any) -> list[float]:
    return [round(float(each) / 1000, 3) for each in metres]


def _rounded(values: Any, digits: int = 2) -> Any:
    return values.astype(float).round(digits).tolist()


def _scale(palette: Sequence[str]) -> list[list[Any]]:
    return [[place / (len(palette) - 1), colour] for place, colour in enumerate(palette)]


def _heatmap(plane: Slice, edges: Sequence[Any], voxels: Voxels, colours: Colours, along: str) -> list[dict[str, Any]]:
    """Pale where the data hardly constrain it, and with a stroke in each voxel that no ray crosses."""
    (legend, palette, unit), heights = colours, _km(voxels.heights)
    cells = {"type": "heatmap", "x": list(edges), "y": _km(voxels.levels), "hoverongaps": False}
    cells |= {"zmin": legend.low, "zmax": legend.high, "colorscale": _scale(palette)}
    cells["hovertemplate"] = f"%{{z}} {unit}<br>{along}, %{{y:.2f}} km up<extra></extra>"
    rows = list(zip(_rounded(plane.values), plane.unconstrained.tolist(), strict=True))

    def where(pale: bool) -> list[list[float | None]]:
        return [[value if flag == pale else None for value, flag in zip(*row, strict=True)] for row in rows]

    middles = [a + (b - a) / 2 for a, b in pairwise(edges)]
    layers, columns = plane.no_ray.nonzero()
    unseen = [middles[column] for column in columns], [heights[layer] for layer in layers]
    stroke = {"symbol": "line-ne", "size": 5, "line": {"color": _GREY, "width": 1.2}}
    return [
        cells | {"z": where(False), "colorbar": {"thickness": 10, "outlinewidth": 0, "title": {"text": unit}}},
        cells | {"z": where(True), "opacity": PALE, "showscale": False},
        line(*unseen, "No ray", MUTED, "markers", marker=stroke, hoverinfo="skip"),
    ]


def _height_axis(voxels: Voxels) -> dict[str, Any]:
    return axis("Height, km", range=_km([voxels.levels[0], voxels.levels[-1]]), fixedrange=True, showgrid=False)


def _level(height: float) -> dict[str, Any]:
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": height / 1000, "y1": height / 1000, "line": _MARK}


def section_figure(section: Section, voxels: Voxels, colours: Colours, height: float) -> Figure:
    edges = _rounded(section.edges_km)
    ground = line(_rounded(section.along_km), _km(section.ground), "Ground", _GROUND, fill="tozeroy", hoverinfo="skip")
    traces = [*_heatmap(section.plane, edges, voxels, colours, "%{x:.0f} km along"), ground | {"fillcolor": _GROUND}]
    along = axis("From 1 to 2, km", range=[0, edges[-1]], fixedrange=True, showgrid=False)
    return figure(traces, xaxis=along, yaxis=_height_axis(voxels), shapes=[_level(height)])


def time_height_figure(
    edges: list[datetime], plane: Slice, voxels: Voxels, colours: Colours, span: Sequence[datetime], now: datetime
) -> Figure:
    *edges, first, last, now = (time.replace(tzinfo=None) for time in (*edges, *span, now))
    marker = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": now, "x1": now, "line": _MARK}
    times = axis("UTC", type="date", range=[first, last], fixedrange=True, showgrid=False)
    traces = _heatmap(plane, edges, voxels, colours, "%{x}")
    return figure(traces, xaxis=times, yaxis=_height_axis(voxels), shapes=[marker])


def profile_figure(
    voxels: Voxels,
    columns: dict[str, tuple[Any, Any]],
    prior: Any,
    sounding: tuple[str, Any, Any] | None,
    height: float,
) -> Figure:
    """`columns` are values and sigmas by name; the `sounding` is a name, altitudes and values."""
    heights, traces = _km(voxels.heights), []
    for (name, (value, sigma)), colour in zip(columns.items(), CATEGORIES, strict=False):
        band = _rounded((value - sigma).clip(0)) + _rounded(value + sigma)[::-1]
        style: dict[str, Any] = {"fill": "toself", "fillcolor": f"{colour}2e", "hoverinfo": "skip", "showlegend": False}
        traces.append(line(band, heights + heights[::-1], name, colour, "none", legendgroup=name, **style))
        traces.append(line(_rounded(value), heights, name, colour, "lines+markers", legendgroup=name))
    traces.append(line(_rounded(prior), heights, "Prior", MUTED, line={"color": _GREY, "width": 1.5, "dash": "dash"}))
    if sounding:
        name, altitude, nwet = sounding
        traces.append(line(_rounded(nwet), _km(altitude), name, INK, line={"color": INK, "width": 1}))
    values = axis("Wet refractivity, ppm", rangemode="tozero", fixedrange=True)
    heights_axis = _height_axis(voxels) | {"showgrid": True}
    return figure(traces, xaxis=values, yaxis=heights_axis, shapes=[_level(height)], **LEGEND_ABOVE)


def _scatter_3d(x: Any, y: Any, z: Any, **style: Any) -> dict[str, Any]:
    return {"type": "scatter3d", "x": x, "y": y, "z": z, **style}


def space_figure(voxels: Voxels, geometry: RayGeometry, plane: Slice, colours: Colours, height: float) -> Figure:
    """Rays and stations under the slice, with height stretched."""
    (legend, palette, _), stations = colours, geometry.stations
    points = [point for ray in _rounded(geometry.rays, 4) for point in (*ray, [None] * 3)]
    x, y, z = ([point[place] for point in points] for place in range(3))
    rays = _scatter_3d(x, y, z, mode="lines", hoverinfo="skip", line={"color": _RAY, "width": 1.5})
    places = list(stations["lon"]), list(stations["lat"]), _km(stations["altitude"])
    names = [as_text(name) for name in stations["station"]]
    dots = _scatter_3d(*places, mode="markers", hoverinfo="text", text=names, marker={"size": 3, "color": ACCENT})

    def doubled(items: list[Any]) -> list[Any]:
        return [item for item in items for _ in range(2)]

    lon, lat = (doubled(edges.tolist())[1:-1] for edges in (voxels.lon_edges, voxels.lat_edges))
    layer: dict[str, Any] = {"type": "surface", "x": lon, "y": lat, "z": [[height / 1000] * len(lon)] * len(lat)}
    layer |= {"surfacecolor": doubled([doubled(row) for row in _rounded(plane.values)]), "colorscale": _scale(palette)}
    layer |= {"cmin": legend.low, "cmax": legend.high, "showscale": False, "opacity": 0.85, "lighting": {"ambient": 1}}

    def space_axis(title: str, span: Sequence[float]) -> dict[str, Any]:
        return {"title": {"text": title}, "range": [span[0], span[-1]], "nticks": 5, **_AXIS_3D}

    width, depth = (side / max(voxels.box.size_km) for side in voxels.box.size_km)
    scene = {
        "xaxis": space_axis("Longitude", lon),
        "yaxis": space_axis("Latitude", lat),
        "zaxis": space_axis("km", _km([min(voxels.levels[0], 0), voxels.levels[-1]])),
        "aspectratio": {"x": 1.2 * width, "y": 1.2 * depth, "z": 0.55},
        "camera": {"eye": {"x": 0.6, "y": -1.7, "z": 0.7}, "center": {"x": 0, "y": 0, "z": -0.12}},
    }
    return figure([rays, dots, layer | {"hoverinfo": "skip"}], scene=scene, uirevision=str(voxels.box))


def coverage_figure(voxels: Voxels, shares: dict[str, list[float]], geometry: RayGeometry) -> Figure:
    """Voxels by layer beside the sky."""
    names = {"crossed": "Crossed by a ray", "constrained": "Informed by the data"}
    traces = [
        line(shares[key], _km(voxels.heights), name, colour, "lines+markers")
        for (key, name), colour in zip(names.items(), (_RAY, ACCENT), strict=True)
    ]
    azimuth, elevation = _rounded(geometry.sky, 1)
    sky = {"type": "scatterpolar", "theta": azimuth, "r": elevation, "mode": "markers", "showlegend": False}
    sky |= {"marker": {"size": 3, "color": _RAY}, "hovertemplate": "Azimuth %{theta}, elevation %{r}°<extra></extra>"}
    compass = {"direction": "clockwise", "rotation": 90, "tickvals": [0, 90, 180, 270], "ticktext": list("NESW")}
    polar = {
        "domain": {"x": [0.56, 0.97]},
        "bgcolor": "rgba(0,0,0,0)",
        "angularaxis": compass | {"gridcolor": GRID, "linecolor": _GREY},
        "radialaxis": {"range": [90, 0], "tickvals": [30, 60], "ticksuffix": "°", "gridcolor": GRID, "showline": False},
    }
    voxel_axis = axis("Voxels, %", range=[0, 103], domain=[0, 0.48], fixedrange=True)
    return figure([*traces, sky], xaxis=voxel_axis, yaxis=_height_axis(voxels), polar=polar, **LEGEND_ABOVE)
