from dataclasses import replace

import numpy as np
import pytest

from compute.products.tomography.request import ScanRequest
from compute.products.tomography.scan import Scan
from compute.products.workspace import Workspace


@pytest.fixture
def scan():
    def resolve(dataset="hong-kong-simulated", workspace=None, **query):
        return Scan.of(workspace or Workspace(), ScanRequest.parse({"dataset": dataset, **query}))

    return resolve


@pytest.fixture
def thinned():
    """A window with every so-manyth slant."""
    return lambda window, every: replace(window, slants=window.slants[np.arange(0, len(window.slants), every)])
