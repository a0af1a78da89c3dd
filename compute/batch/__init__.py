"""Running many independent steps in this process, on local processes or on Dask, so that a stopped run can resume."""
