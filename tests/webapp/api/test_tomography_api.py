import pytest

from tests.made_up import tidy_table
from webapp.app import create_app


@pytest.mark.parametrize(
    ("url", "status", "said"),
    [
        ("/api/v1/tomography.nc?dataset=none", 404, "dataset"),
        ("/api/v1/tomography.nc?dataset=net&step=1min&start=2024-02-04&cell=1", 400, "cell"),
        ("/api/v1/tomography.nc?dataset=net&start=2024-02-04", 400, "at most 48"),
        ("/pictures/slice.png?dataset=net&height=nan", 400, "height"),
        ("/pictures/slice.png?dataset=net&layer=x", 400, "layer"),
        ("/pictures/slice.png?dataset=net&truth=true", 400, "only a simulation"),
    ],
)
def test_routes_name_what_is_wrong(add, url, status, said):
    add(tidy_table(count=4, hours=53))
    reply = create_app().server.test_client().get(url)
    assert reply.status_code == status and said in reply.json["error"]
