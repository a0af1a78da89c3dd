"""Many independent steps: run here, on local processes or on Dask, and kept so that a stopped run can resume."""
