from compute.products import timeline
from compute.products.request import Request
from compute.products.workspace import Workspace
from tests.made_up import tidy_table


def test_a_time_series_spans_a_day_around_any_time(add):
    add(tidy_table(5, 100))
    view = Workspace().view(Request(dataset="net"))
    for time in view.epochs()[::9]:
        times = timeline.times(view.at(time))
        assert len(times) == 25 and times[0] <= time <= times[-1]
