import ast

import pytest

from tests.needs import ROOT


def imported_packages(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield path.name, node.module.split(".")[0]


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("compute", ("webapp", "dash", "flask", "plotly", "typer", "waitress", "werkzeug")),
        ("webapp", ("numpy", "scipy", "shapely", "pyproj", "xarray")),
        ("compute", ("sklearn", "pykrige", "gstools")),
    ],
)
def test_package_keeps_to_its_side(package, forbidden):
    imports = list(imported_packages(package))
    assert len(imports) > 20
    assert [(file, name) for file, name in imports if name.startswith(forbidden)] == []
