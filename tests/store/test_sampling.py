from datetime import timedelta

import numpy as np
import pandas as pd

from compute.store.sampling import describe_sampling, epochs_from, nearest_rows

START = pd.Timestamp("2024-01-01T00:00Z")


def at_minutes(**stations):
    rows = [(name, START + pd.Timedelta(minutes=m), float(m)) for name, minutes in stations.items() for m in minutes]
    return pd.DataFrame(rows, columns=["station", "time", "v"]).sort_values("time", ignore_index=True)


def minutes(times):
    return [(time - START) / timedelta(minutes=1) for time in times]


def test_epochs_keep_the_networks_own_phase():
    rows = at_minutes(A=[30, 90, 150], B=[30, 90, 150])
    sampling = describe_sampling(rows)
    assert (minutes(epochs_from(rows.time.value_counts().sort_index(), sampling)), sampling.tolerance) == (
        [30, 90, 150],
        timedelta(minutes=30),
    )


def test_stations_with_their_own_clocks_share_epochs():
    rows = at_minutes(**{f"S{lag}": [60 + lag, 120 + lag, 180 + lag] for lag in range(-4, 5)})
    sampling = describe_sampling(rows)
    assert minutes(epochs_from(rows.time.value_counts().sort_index(), sampling)) == [60, 120, 180]
    assert len(nearest_rows(rows, "v", [sampling.latest], sampling.tolerance)[0]) == 9


def test_slow_stations_stay_on_the_map_between_their_reports():
    fast, slow = range(0, 181, 5), range(0, 181, 60)
    sampling = describe_sampling(at_minutes(A=fast, B=fast, C=fast, D=slow, E=slow))
    assert (sampling.step, sampling.tolerance) == (timedelta(minutes=5), timedelta(minutes=30))


def test_rare_observations_do_not_stand_for_days():
    assert describe_sampling(at_minutes(A=[0, 17280, 34560])).tolerance == timedelta(hours=3)


def test_latest_waits_until_enough_stations_have_reported():
    rows = at_minutes(A=[0, 60, 120, 180], **{name: [0, 60, 120] for name in "BCDE"})
    assert minutes([describe_sampling(rows).latest]) == [120]


def test_each_station_gives_its_nearest_value_within_the_tolerance():
    rows = at_minutes(A=[50, 70], B=[20, 100], C=[45, 60])
    rows.loc[(rows.station == "C") & (rows.v == 60), "v"] = np.nan
    near = rows.iloc[nearest_rows(rows, "v", [START + pd.Timedelta(minutes=60)], timedelta(minutes=30))[0]]
    assert dict(zip(near.station, near.v, strict=True)) == {"A": 50, "C": 45}
