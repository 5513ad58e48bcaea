"""Running somebody else's solver in a process that can be killed if it hangs."""

import multiprocessing
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

from joblib.externals.loky import ProcessPoolExecutor

from ..errors import SolverError

T = TypeVar("T")
_IDLE_SECONDS = 60
_own = threading.local()


def within(seconds: float, function: Callable[..., T], *arguments: Any) -> T:
    """The function's result, or a SolverError once the time is up. The process is reused."""
    if multiprocessing.current_process().daemon:  # such as Dask's workers, which cannot start one
        return function(*arguments)
    if getattr(_own, "worker", None) is None:
        _own.worker = ProcessPoolExecutor(1, timeout=_IDLE_SECONDS)
    try:
        _own.worker.submit(callable, function).result()  # its imports do not count
        return _own.worker.submit(function, *arguments).result(seconds)
    except (TimeoutError, BrokenExecutor, KeyboardInterrupt) as error:
        _own.worker.shutdown(wait=False, kill_workers=True)
        _own.worker = None
        if isinstance(error, KeyboardInterrupt):
            raise
        cause = (
            f"gave no answer in {seconds:g} seconds"
            if isinstance(error, TimeoutError)
            else "crashed"
        )
        raise SolverError(f"The solver {cause}, and was stopped.") from error
