import pytest

from webapp.pages import TITLES

CHEAP = "dataset=net&method=kriging&spacing=20&epochs=map"


@pytest.mark.parametrize("path", TITLES)
def test_axe_finds_no_serious_violation_in_either_theme(visit, path):
    tab = visit(f"{path}?{CHEAP}")
    assert tab.serious_violations() == []
    light = tab.picture().convert("L").resize((1, 1)).getpixel((0, 0))
    tab.click("Light or dark theme")
    assert tab.picture().convert("L").resize((1, 1)).getpixel((0, 0)) < light - 60
    assert tab.serious_violations() == []


@pytest.mark.parametrize("path", ["/", "/variogram"])
def test_back_and_forward_restore_the_controls_and_the_view(visit, path):
    tab = visit(f"{path}?{CHEAP}")
    first = tab.query, tab.text(".heading")
    tab.page.keyboard.press("ArrowLeft")
    tab.settle()
    assert tab.query["time"] == "2024-02-05T04:00:00Z"
    tab.choose("Variable", "Temperature")
    last = tab.query, tab.text(".heading")
    for move, expected in (("go(-2)", first), ("go(2)", last)):
        tab.page.evaluate(f"history.{move}")
        tab.settle()
        assert (tab.query, tab.text(".heading")) == expected
    assert tab.page.get_by_label("Variable", exact=True).first.input_value() == "Temperature"
