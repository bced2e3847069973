"""Runs on this machine: a process for each core, replaced if it dies."""

import multiprocessing
import os
import signal
from collections import Counter, deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from bittrue.sweeps.runs import Outcome, Run, execute
from bittrue_support import ToolError

_ATTEMPTS = 2
# Threaded sums can round differently, and the processes already fill the cores.
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(runs: Sequence[Run], jobs: int) -> Generator[tuple[Run, Outcome], None, None]:
    waiting, deaths = deque(runs), Counter[str]()
    idle: list[_Worker] = []
    busy: dict[_Worker, Run] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                worker = idle.pop() if idle else _Worker()
                busy[worker] = waiting.popleft()
                with suppress(OSError):  # A dead worker shows when its answer is read.
                    worker.pipe.send(busy[worker])
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                run = busy.pop(worker)
                try:
                    outcome: Outcome = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    status = worker.stop()
                    deaths[run.key] += 1
                    if deaths[run.key] < _ATTEMPTS:
                        waiting.appendleft(run)
                        continue
                    cause = f"its process died {_ATTEMPTS} times, last with status {status}"
                    outcome = Outcome(error=ToolError(cause))
                yield run, outcome
    finally:
        for worker in (*idle, *busy):
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,))
        unset = [name for name in _THREAD_COUNTS if name not in os.environ]
        os.environ.update(dict.fromkeys(unset, "1"))
        try:
            self._process.start()
        finally:
            for name in unset:
                del os.environ[name]
        far_end.close()

    def stop(self) -> int | None:
        self.pipe.close()
        self._process.join(0.2)
        self._process.kill()
        self._process.join()
        return self._process.exitcode


def _serve(pipe: "Connection[Outcome, Run]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle.
    os.dup2(2, 1)  # Whatever a run prints must stay out of --json.
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(execute(pipe.recv()))
