"""A tomography request resolved in one call, for tests."""

from compute.products.tomography.run import TomographyRun
from compute.products.workspace import Workspace


def tomography_run(dataset="hong-kong-simulated", workspace=None, **query):
    return TomographyRun.of(workspace or Workspace(), {"dataset": dataset, **query})
