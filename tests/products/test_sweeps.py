import pytest

from compute.methods.registry import STATION_METHODS
from compute.products import sweeps
from compute.products.request import Request
from compute.products.workspace import Workspace


def view(catalogue=None, **query):
    return (Workspace(catalogue) if catalogue else Workspace()).view(Request.parse({"dataset": "net"} | query))


@pytest.mark.parametrize("method", STATION_METHODS)
def test_every_option_can_be_swept_at_its_usual_values(net, method):
    for option in sweeps.sweepable(method):
        assert len({each.request for each in sweeps.sweep_views(view(method=method), option).values()}) > 1
