import pandas as pd

from webapp.figures.validation import series_figure


def test_a_series_of_one_epoch_has_one_tick():
    rows = pd.DataFrame({"time": pd.date_range("2024-02-04", periods=2, freq="h"), "observed": 1.0, "predicted": 2.0})
    one, two = (series_figure({"A": rows[:count]}, "mm")["layout"]["xaxis"] for count in (1, 2))
    assert one["tickvals"] == ["2024-02-04 00:00:00"] and "tickvals" not in two
