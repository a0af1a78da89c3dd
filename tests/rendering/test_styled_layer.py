import pytest
from pytest import approx

from compute.products import points
from compute.products.layer_options import LayerOptions
from compute.products.request import Request
from compute.products.workspace import Workspace
from compute.rendering import colour_ranges
from compute.rendering.styled_layer import StyledLayer

WEST = points.Place(lat=48, lon=10)


def styled(**query):
    query = {"dataset": "net", "method": "kriging", "spacing": 20, "level": "sea"} | query
    return StyledLayer.of(Workspace().view(Request.parse(query)), LayerOptions.parse(query))


def answer(shown, place=WEST):
    return points.point(shown.view, place, shown.options)


@pytest.mark.parametrize("options", [{"since": "3h"}, {"layer": "anomaly"}])
def test_the_scale_of_a_difference_holds_still_about_zero(net, options):
    legend = styled(**options).legend
    assert legend == styled(time="2024-02-04T07:00", **options).legend and legend.low == -legend.high < -5


def test_contours_lie_where_the_map_has_their_value(net):
    shown = styled(contours=10, spacing=5)
    found = shown.contours()
    assert len(found) > 4 and all(level % 10 == 0 for level in found)
    for level, lines in found.items():
        lon, lat = lines.geoms[0].coords[1]
        assert answer(shown, points.Place(lat=lat, lon=lon))["value"] == approx(level, abs=0.5)


def test_the_area_above_a_value_is_the_share_that_is_stated(net):
    everything, part = styled(above=0, spacing=5), styled(above=2410, spacing=5)
    assert everything.share_above() == approx(1) and everything.edge_above().is_empty
    assert part.share_above() == approx(part.area_above().area / everything.area_above().area, abs=0.02)
    assert 0.2 < part.share_above() < 0.8


@pytest.mark.parametrize("layer", ["value", "sigma"])
def test_the_colour_scale_holds_still_in_time(net, layer):
    assert colour_ranges.legend(styled(time="2024-02-04T03:00").view, layer) == colour_ranges.legend(
        styled().view, layer
    )
