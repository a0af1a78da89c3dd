"""The pages. That titled "Map" is the module `map_page`, with layout(**query), settle(query) and register(app)."""

TITLES = {
    "/": "Map",
    "/compare": "Compare",
    "/variogram": "Variogram",
    "/network": "Network",
    "/tomography": "Tomography",
    "/data": "Data",
}
