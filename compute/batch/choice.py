"""Choosing where batch work runs: in this process, on local processes, or on a Dask cluster."""

from compute.batch.executor import Executor, Serial


def open_executor(workers: int | None = None, scheduler: str | None = None) -> Executor:
    """On a Dask cluster, `workers` is the most steps that run at once."""
    if scheduler is not None:
        from compute.batch.cluster import Cluster

        return Cluster(scheduler, workers)
    if workers is not None and workers > 1:
        from compute.batch.processes import Processes

        return Processes(workers)
    return Serial()
