import io

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from compute.products.tomography.slices import SolvedField
from compute.rendering import slices
from compute.rendering.png import ColourScale
from compute.spatial import mercator
from tests.tomography.runs import tomography_run


@pytest.fixture
def field(net):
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
