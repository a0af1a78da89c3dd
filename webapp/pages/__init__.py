"""The dashboard's pages. Each, such as `map_page`, has layout(**query), settle(query) and register(app)."""

TITLES = {
    "/": "Map",
    "/compare": "Compare",
    "/variogram": "Variogram",
    "/network": "Network",
    "/tomography": "Tomography",
    "/data": "Data",
}
