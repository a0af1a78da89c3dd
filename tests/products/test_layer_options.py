import pytest

from compute.products.layer_options import LayerOptions


@pytest.mark.parametrize(
    "query",
    [
        {"layer": "change", "since": "90min", "range": ",5", "contours": "2.5", "above": "-1"},
        {"layer": "change", "since": "2024-02-04T03:00:00Z", "range": "-5,5", "contours": "auto"},
        {"layer": "change", "since": "12d"},
        {},
    ],
)
def test_layer_options_have_one_spelling(query):
    assert LayerOptions.parse(query).query() == query
