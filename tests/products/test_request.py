import pytest

from compute.errors import BadParameterError
from compute.products.request import Request
from compute.products.workspace import Workspace


def test_a_request_survives_its_own_spelling():
    query = {"dataset": "a b", "rev": 2, "time": "2024-02-04T12:00", "method": "gpr", "set": "power=1.5,sill=1e20"}
    request = Request.parse(query | {"threshold": 0.6, "spacing": 2.5, "level": 1500, "bbox": "170,-20,190,-10"})
    assert Request.parse(request.query()) == request
    assert request.query()["bbox"] == "170,-20,-170,-10"


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"time": "2024-02-04T12:00Z"}, {"time": "2024-02-04T14:00+02:00"}),
        ({"time": "2024-02-04 12:00"}, {"time": "2024-02-04T14:00 02:00"}),
        ({"spacing": "5"}, {"spacing": "5.0"}),
        (
            {"method": "kriging", "set": "nugget=1,sill=2"},
            {"method": "kriging", "set": "sill:2.0,model:exponential,nugget:1"},
        ),
        ({}, {"threshold": "off", "time": "latest", "spacing": "", "zoom": "3"}),
    ],
)
def test_spellings_of_one_view_are_one_request(one, other):
    assert Request.parse(one).query() == Request.parse(other).query()


def test_the_nearest_valid_view_keeps_what_was_right(net):
    asked = {
        "dataset": "net",
        "method": "gpr",
        "set": "power:9,sill:5",
        "time": "2030-01-01",
        "threshold": "7",
        "level": "x",
    }
    view, problems = Workspace().nearest_view(asked)
    assert view.asked == Request.parse(
        asked | {"set": "sill:5", "time": "2024-02-05T05:00", "threshold": 1, "level": ""}
    )
    assert {problem.parameter for problem in problems} == {"set", "time", "threshold", "level"}


@pytest.mark.parametrize("spacing", ["", "1e-5"])
def test_a_box_a_few_metres_wide_gets_the_finest_spacing(net, spacing):
    view, problems = Workspace().nearest_view({"dataset": "net", "bbox": "11,48,11.0001,48.0001", "spacing": spacing})
    assert view.request.spacing == 1e-4 and len(problems) == bool(spacing)


def test_an_unknown_option_lists_the_known_ones():
    with pytest.raises(BadParameterError, match=r"gpr has no option 'model'; it has .*power"):
        Request.parse({"method": "gpr", "set": "model:gaussian"})
