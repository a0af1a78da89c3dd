"""Imports run one way, from the top of the layout to the bottom."""

import ast
from graphlib import TopologicalSorter

import pytest

from tests.needs import ROOT

# From the bottom up. A part may import from those below it, and from no other on its own level.
LAYERS = [
    ["assets"],
    ["compute"],  # The modules that lie directly in it: errors, variables, times and the like.
    ["compute.spatial", "compute.batch"],
    ["compute.atmosphere"],
    ["compute.formats", "compute.store", "compute.methods"],
    ["compute.importing", "compute.forecast", "compute.validation", "compute.tomography"],
    ["compute.feeds"],
    ["compute.products"],
    ["compute.rendering"],
    ["compute.exports"],
    ["compute.api"],
    ["compute.fitted"],
    ["tropomap", "webapp"],
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts}


def modules():
    paths = (path for package in ("compute", "tropomap", "webapp") for path in (ROOT / package).rglob("*.py"))
    return {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


MODULES = modules()
# `compute` itself hands out the public names, and loads them only when they are asked for.
IMPORTS = {module: {*imported_by(path)} for module, path in MODULES.items() if module != "compute"}


def part_of(module):
    return max((part for part in LEVELS if f"{module}.".startswith(f"{part}.")), key=len, default=None)


def imports_between_parts():
    pairs = ((module, name) for module, imported in IMPORTS.items() for name in imported if part_of(name))
    return [(module, name) for module, name in pairs if part_of(module) != part_of(name)]


def test_every_folder_has_its_level_and_imports_only_from_below():
    assert {f"compute.{path.parent.name}" for path in ROOT.glob("compute/*/__init__.py")} <= LEVELS.keys()
    crossing = imports_between_parts()
    assert len(crossing) > 500
    assert [(module, name) for module, name in crossing if LEVELS[part_of(name)] >= LEVELS[part_of(module)]] == []


def test_below_products_only_importing_and_feeds_touch_the_store():
    users = {part_of(module) for module, name in imports_between_parts() if part_of(name) == "compute.store"}
    assert {part for part in users if LEVELS[part] < LEVELS["compute.products"]} == {
        "compute.importing",
        "compute.feeds",
    }


def test_no_modules_import_each_other_in_a_circle():
    order = TopologicalSorter(
        {module: imported & IMPORTS.keys() for module, imported in IMPORTS.items()}
    ).static_order()
    assert {*order} == IMPORTS.keys()


@pytest.mark.parametrize(
    ("packages", "forbidden"),
    [
        (("compute", "tropomap"), ("webapp", "dash", "flask", "plotly", "typer", "waitress", "werkzeug")),
        (("webapp",), ("numpy", "scipy", "shapely", "pyproj", "xarray")),
        (("compute", "tropomap"), ("sklearn", "pykrige", "gstools")),
    ],
)
def test_each_side_keeps_to_its_own_libraries(packages, forbidden):
    imports = [(module, name) for module, names in IMPORTS.items() if module.startswith(packages) for name in names]
    assert len(imports) > 20
    assert [(module, name) for module, name in imports if name.startswith(forbidden)] == []
