import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pytest import approx

from compute.products.tomography.slices import Section, SolvedField, through_time
from compute.rendering import slices
from compute.rendering.png import ColourScale
from compute.spatial import mercator
from tests.made_up import tidy_table
from webapp.app import create_app


@pytest.fixture
def field(net, tomography_run):
    return SolvedField(tomography_run("net", solver="svd", bbox="8,44,16,56", cell=100, levels="0,1000,3000,9000"))


def test_a_slice_puts_each_voxel_where_mercator_has_it_and_marks_those_without_rays(field):
    time, voxels = field.run.times[0], field.run.voxels
    solution, greys = field.at(time), ColourScale(0, 51, ["#000000", "#ffffff"])
    pixels = np.array(Image.open(io.BytesIO(slices.picture(field, time, 1500, "value", greys))))
    top, bottom = mercator.northing(np.array([56, 44]))
    y = ((top - mercator.northing(voxels.grid.lat)) / (top - bottom) * len(pixels)).astype(int)
    x = ((voxels.grid.lon - 8) / 8 * pixels.shape[1]).astype(int)
    assert pixels[np.ix_(y, x)][..., 0] / 5 == approx(solution.nwet[1], abs=0.11)
    hatched = np.array([[np.ptp(pixels[row, column - 5 : column + 5, 3]) > 0 for column in x] for row in y])
    assert (hatched == (solution.rays[1] == 0)).all() and 0 < hatched.mean() < 1


def test_a_section_has_the_columns_that_it_passes_and_is_blank_outside_them(field):
    time = field.run.times[0]
    section = Section.of(field, time, "value", (43, 8.1), (56, 8.1))
    assert section.edges_km[-1] == approx(13 * 111.195, rel=1e-4)
    assert (
        np.isnan(section.plane.values[:, 0]).all()
        and (section.plane.values[:, 1:] == field.at(time).nwet[:, :, 0]).all()
    )


def test_a_gap_in_the_data_is_a_gap_through_time(add, tomography_run):
    table = tidy_table(hours=6)
    add(table[~pd.to_datetime(table.time).dt.hour.isin([2, 3])])
    gappy = tomography_run("net", solver="prior")
    edges, plane = through_time(SolvedField(gappy), gappy.through_time().run(), "value", (48, 12))
    assert [f"{edge:%H%M}" for edge in edges] == ["2330", "0030", "0130", "0330", "0430", "0530"]
    assert np.isnan(plane.values[0]).tolist() == [False, False, True, False, False]


def test_a_page_shows_about_a_day_and_a_short_remainder_joins_the_last(add, tomography_run):
    add(tidy_table(count=4, hours=53))
    whole = tomography_run("net")
    assert [len(whole.around(whole.times[place]).times) for place in (0, 23, 24, 52)] == [24, 24, 29, 29]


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
