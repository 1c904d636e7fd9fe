"""Spreading long work over a Dask cluster, or over this machine's cores."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from pillan.jobs.pools.local import LocalPool
from pillan.jobs.pools.pool import ALONE, Pool
from pillan.model.errors import InputError

__all__ = ["ALONE", "Pool", "open_pool"]


@contextmanager
def open_pool(scheduler: str | None, workers: int | None = None) -> Iterator[Pool]:
    """Give the cluster at `scheduler`, or else so many processes: by default one for each core."""
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts this machine's processes: leave it or --scheduler out.")
    if scheduler is None:
        pool = ALONE if workers == 1 else LocalPool(workers)
    else:
        from pillan.jobs.pools.remote import DaskPool

        pool = DaskPool(scheduler)
    with closing(pool):
        yield pool
