import numpy as np
import pytest

from compute.errors import BadParameterError
from compute.products.provenance import provenance
from compute.products.request import Request
from compute.products.workspace import Workspace
from compute.store.dataset import Dataset
from tests.made_up import tidy_table


def view(**query):
    return Workspace().view(Request.parse({"dataset": "net"} | query))


@pytest.mark.parametrize("variable", ["ztd", "pwv"])
def test_a_map_reads_its_observations_once(net, tropomap, tmp_path, monkeypatch, variable):
    reads, read = [], Dataset.read
    monkeypatch.setattr(Dataset, "read", lambda *arguments: reads.append(1) or read(*arguments))
    flags = ["--variable", variable, "--time", "2024-02-04T06:00", "--spacing", 100]
    assert tropomap("grid", "net", *flags, "--out", tmp_path / "map.nc").code == 0
    assert len(reads) == 1


@pytest.mark.parametrize("variable", ["ztd", "pwv"])
def test_a_time_is_checked_without_reading_rows(add, monkeypatch, variable):
    table = tidy_table(hours=12)
    add(table[table.time < "2024-02-04T04"])
    add(table[table.time < "2024-02-04T02"].assign(ztd_mm=lambda rows: rows.ztd_mm + 1))  # No count changes.
    add(table[table.time.str.contains("T06")][["station", "time", "lat", "lon", "height"]].assign(other=1.0))
    add(table[table.time > "2024-02-04T09"])
    monkeypatch.delattr(Dataset, "read")
    for time in ("01:00", "03:30", "08:30"):
        assert f"{view(variable=variable, time=f'2024-02-04T{time}').time:%H:%M}" == time
    for time in ("03:31", "06:00", "08:29", "23:00"):
        with pytest.raises(BadParameterError, match="the nearest epoch is"):
            view(variable=variable, time=f"2024-02-04T{time}")


def test_provenance_is_that_of_the_maps_own_epoch_whatever_was_read(add):
    table = tidy_table(hours=6)
    add(table.assign(pressure_hpa=np.where(table.time < "2024-02-04T03", 1013 - table.height / 8.5, np.nan)))
    said = []
    for time in ("2024-02-04T00:00", "2024-02-04T05:00"):
        shown = view(variable="zwd", time=time)
        said.append(provenance(shown, shown.dataset.read(shown.variable)))
        assert said[-1] == provenance(view(variable="zwd", time=time))
    assert said[0] != said[1]
