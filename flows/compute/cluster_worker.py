"""What a Dask worker does with a job."""

import threading

from flows.compute._partitions import UNREAD, Address, with_partition
from flows.compute.pool import WorkerPool
from flows.compute.versions import require_same_code

_thread = threading.local()


def fit_on_worker(label: str, job: bytes, device: str, version: str, partition: Address | None = None) -> bytes:
    """Each of Dask's threads keeps a process of its own: in one process they would share torch's random state."""
    require_same_code(version, "This Dask worker")
    whole_job = job if partition is None else with_partition(job, Address(*partition))
    if whole_job is None:
        return UNREAD
    pools: dict[str, WorkerPool] = vars(_thread)
    if device not in pools:
        pools[device] = WorkerPool(1, device)
    try:
        return pools[device].fit(label, whole_job)
    except Exception:
        pools.pop(device).close()  # its process may be dead, and this thread will serve later runs
        raise
