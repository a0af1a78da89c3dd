import numpy as np
import pandas as pd
import pytest
from pytest import approx

from compute.products.tomography.slices import Section, SolvedField, through_time
from tests.made_up import tidy_table
from tests.tomography.runs import tomography_run


@pytest.fixture
def field(net):
    return SolvedField(tomography_run("net", solver="svd", bbox="8,44,16,56", cell=100, levels="0,1000,3000,9000"))


def test_a_section_has_the_columns_that_it_passes_and_is_blank_outside_them(field):
    time = field.run.times[0]
    section = Section.of(field, time, "value", (43, 8.1), (56, 8.1))
    assert section.edges_km[-1] == approx(13 * 111.195, rel=1e-4)
    assert (
        np.isnan(section.plane.values[:, 0]).all()
        and (section.plane.values[:, 1:] == field.at(time).nwet[:, :, 0]).all()
    )


def test_a_gap_in_the_data_is_a_gap_through_time(add):
    table = tidy_table(hours=6)
    add(table[~pd.to_datetime(table.time).dt.hour.isin([2, 3])])
    gappy = tomography_run("net", solver="prior")
    edges, plane = through_time(SolvedField(gappy), gappy.through_time().run(), "value", (48, 12))
    assert [f"{edge:%H%M}" for edge in edges] == ["2330", "0030", "0130", "0330", "0430", "0530"]
    assert np.isnan(plane.values[0]).tolist() == [False, False, True, False, False]
