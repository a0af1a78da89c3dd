"""The map itself: base map, surface, lines and stations, from the bottom up."""

import os
from typing import Any

import dash_leaflet as dl
import pandas as pd
from dash import get_relative_path
from dash.development.base_component import Component

from compute.products import display
from compute.products.view import View
from webapp.api.basemap import MOST_ZOOM
from webapp.components.wording import number, with_sigma

NO_PICTURE = "data:image/gif;base64,R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7"
NO_STATIONS: dict[str, Any] = {"type": "FeatureCollection", "features": []}
_DROPPED, _PLAIN = "#b4bac2", "#ffffff"


def surface_id(name: str) -> str:
    return f"{name}-surface"


def stations_id(name: str) -> str:
    return f"{name}-stations"


def leaflet_map(name: str, view: View) -> Component:
    """assets/web/maps.js frames it, draws the dots, and passes on clicks and moves."""

    def tiles(layer: str) -> Component:
        return dl.TileLayer(
            url=get_relative_path(f"/basemap/{layer}/{{z}}/{{x}}/{{y}}.svg"), attribution="Natural Earth"
        )

    def pane(title: str, z: int, child: Component) -> Component:
        return dl.Pane(child, name=title, style={"zIndex": z})

    ground = tiles("land")
    if url := os.environ.get("TROPOMAP_TILE_URL"):
        ground = dl.TileLayer(url=url, attribution=os.environ.get("TROPOMAP_TILE_CREDIT", ""))
    corners = display.picture_corners(view)
    surface = dl.ImageOverlay(
        id=surface_id(name), url=NO_PICTURE, bounds=corners, className="surface", alt="The mapped surface"
    )
    dots = dl.GeoJSON(id=stations_id(name), data=NO_STATIONS, pointToLayer={"variable": "tropomap.stationDot"})
    return dl.MapContainer(
        [
            ground,
            pane("surface", 300, surface),
            pane("lines", 350, tiles("lines")),
            dots,
            dl.ZoomControl(position="topright"),
        ],
        id=name,
        className="map",
        bounds=corners,
        zoomControl=False,
        zoomSnap=0.25,
        minZoom=1,
        maxZoom=MOST_ZOOM,
        trackViewport=False,
    )


def station_features(view: View, stations: pd.DataFrame, level: str, coloured: bool) -> dict[str, Any]:
    """GeoJSON for `display.stations`. Tooltips are lines of plain text, never markup."""
    unit = view.variable.unit
    features = []
    for row in stations.to_dict("records"):
        lines = [
            f"{row['station']} {row['name']}".strip(),
            f"{with_sigma(row['observed'], row['sigma'], unit)} at {row['altitude']:.0f} m",
        ]
        if number(row["shown"]) != number(row["observed"]):
            lines.append(f"{number(row['shown'])} {unit} {level}")
        if pd.notna(row["correlation"]):
            lines.append(f"Correlation with {view.asked.reference}: {row['correlation']:.2f}")
        if not row["kept"]:
            lines.append("Dropped by the threshold")
        colour = _DROPPED if not row["kept"] else row["colour"] if coloured else _PLAIN
        properties = {"station": row["station"], "colour": colour, "lines": lines}
        properties |= {} if row["kept"] else {"dropped": True}
        properties |= {"reference": True} if row["station"] == view.asked.reference else {}
        place = {"type": "Point", "coordinates": [round(row["lon"], 5), round(row["lat"], 5)]}
        features.append({"type": "Feature", "geometry": place, "properties": properties})
    return {"type": "FeatureCollection", "features": features}
