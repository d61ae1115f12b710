# SPDX-License-Identifier: GPL-3.0-or-later
"""An ordered parallel map, on local cores or on the ranks of an MPI job.

Locally the workers are threads, so a task should spend its time in the C core, which releases the
GIL. Under MPI every rank runs the same program, makes the same calls to `map` and gets every
result; nothing but results is sent. Only the leader, rank 0, should print or write files.
"""

import collections
import itertools
import os
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Callable, Generator, Iterable, Optional, TypeVar

Task = TypeVar("Task")
Value = TypeVar("Value")

MAX_JOBS = 1024

# What Open MPI and MPICH's family of launchers put in the environment: size, then rank.
_LAUNCHERS = (("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"), ("PMI_SIZE", "PMI_RANK"))


def launch() -> tuple[int, int]:
    """The number of MPI ranks and this one's rank, found without starting MPI."""
    for size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdecimal() and os.environ.get(rank, "").isdecimal():
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def is_leader() -> bool:
    """Whether this process is the one that prints and writes files."""
    return launch()[1] == 0


def _communicator() -> Any:
    ranks = launch()[0]
    if ranks == 1:
        return None
    try:
        from mpi4py import MPI
    except ImportError as error:
        raise ValueError(f"started on {ranks} MPI ranks, but mpi4py cannot be loaded ({error}); "
                         "install it (Debian: python3-mpi4py) or run without mpirun") from None
    if MPI.COMM_WORLD.size != ranks:
        raise ValueError(f"started on {ranks} MPI ranks, but mpi4py sees {MPI.COMM_WORLD.size}: "
                         "it was built for another MPI than this mpirun")
    return MPI.COMM_WORLD


def _local_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _attempt(function: Callable[[], Value]) -> tuple[Any, Optional[Exception]]:
    """Holds an error back, so that all ranks can raise it together instead of waiting for ever."""
    try:
        return function(), None
    except Exception as error:
        return None, error


class Workers:
    """`jobs` threads in each process: by default all cores, or one for each MPI rank."""

    def __init__(self, jobs: Optional[int] = None) -> None:
        if jobs is not None and (isinstance(jobs, bool) or not hasattr(jobs, "__index__")):
            raise TypeError(f"jobs must be an integer, not {jobs!r}")
        if jobs is not None and not 1 <= jobs <= MAX_JOBS:
            raise ValueError(f"jobs must be from 1 to {MAX_JOBS}, not {jobs}")
        self._world = _communicator()
        self.ranks: int = self._world.size if self._world else 1
        self.jobs = int(jobs or (1 if self._world else _local_cores()))
        self.count = self.ranks * self.jobs

    def map(self, function: Callable[[Task], Value], tasks: Iterable[Task],
            cancel: Optional[Callable[[], None]] = None) -> Generator[Value, None, None]:
        """Yields function(task) in the order of `tasks`, which may be endless.

        A few tasks are started ahead. Closing the generator, or an error, drops those that have
        not begun, calls `cancel` to cut the others short, and waits for them.
        """
        if self._world:
            return self._map_on_ranks(function, tasks, cancel)
        return self._map_on_threads(function, tasks, cancel)

    def on_leader(self, function: Callable[[], Value]) -> Value:
        """Calls `function` on the leader alone; every rank gets its result or its exception."""
        if not self._world:
            return function()
        value: Value
        value, error = self._world.bcast(_attempt(function) if self._world.rank == 0 else None)
        if error:
            raise error
        return value

    def _map_on_threads(self, function: Callable[[Task], Value], tasks: Iterable[Task],
                        cancel: Optional[Callable[[], None]]) -> Generator[Value, None, None]:
        if self.jobs == 1:
            yield from map(function, tasks)
            return
        pool = ThreadPoolExecutor(self.jobs)
        pending: collections.deque[Future[Value]] = collections.deque()
        try:
            for task in tasks:
                pending.append(pool.submit(function, task))
                if len(pending) >= 2 * self.jobs:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BaseException:
            if cancel:
                cancel()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def _map_on_ranks(self, function: Callable[[Task], Value], tasks: Iterable[Task],
                      cancel: Optional[Callable[[], None]]) -> Generator[Value, None, None]:
        remaining = iter(tasks)
        # Ranks meet after each round. Several tasks a round even out their unequal times.
        while turn := list(itertools.islice(remaining, 4 * self.ranks * self.jobs)):
            share = turn[self._world.rank::self.ranks]
            shares = self._world.allgather(
                _attempt(lambda: list(self._map_on_threads(function, share, cancel))))
            for _, error in shares:
                if error:
                    raise error
            for index in range(len(turn)):
                yield shares[index % self.ranks][0][index // self.ranks]
