from dataclasses import replace

import numpy as np
import pytest

from compute.products.tomography.run import TomographyRun
from compute.products.workspace import Workspace


@pytest.fixture
def tomography_run():
    def resolve(dataset="hong-kong-simulated", workspace=None, **query):
        return TomographyRun.of(workspace or Workspace(), {"dataset": dataset, **query})

    return resolve


@pytest.fixture
def thinned():
    """A window with every so-manyth slant."""
    return lambda window, every: replace(window, slants=window.slants[np.arange(0, len(window.slants), every)])
