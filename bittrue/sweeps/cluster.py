"""Runs on a Dask cluster, which gives a lost worker's runs to the others."""

import logging
import re
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from secrets import token_hex
from typing import Any

from bittrue.sweeps.runs import Outcome, Run, execute
from bittrue_support import InputError, ToolError
from bittrue_support.files import shown
from bittrue_support.progress import announce

CONNECT_TIMEOUT_S = 20

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", re.ASCII)


def run_on_cluster(runs: Sequence[Run], address: str) -> Generator[tuple[Run, Outcome], None, None]:
    if not ((parts := _ADDRESS.fullmatch(address)) and int(parts[1]) < 2**16):
        raise InputError(f"--scheduler takes an address like tcp://host:8786, not {shown(address)}")
    try:
        import distributed
    except ImportError:
        raise ToolError("--scheduler needs Dask: pip install 'bittrue[dask]'") from None
    dask: Any = distributed  # It is only partly annotated.
    # It logs a traceback for each failure that is turned into a message below.
    for logger in ("distributed", "distributed.client"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (ValueError, TypeError, RuntimeError) as error:
        raise ToolError(f"Dask cannot connect to {address}: {error}") from error
    except OSError as error:
        raise ToolError(f"no Dask scheduler answers at {address}") from error
    with client:
        if not client.nthreads():
            announce(f"Waiting for a worker: dask worker {address} --nworkers auto --nthreads 1")
        sweep = token_hex(4)
        by_key = {f"bittrue-{sweep}-{run.key}": run for run in runs}
        futures = client.map(execute, runs, key=list(by_key))
        for future in dask.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except dask.KilledWorker:
                outcome = Outcome(error=ToolError("every worker that tried it died"))
            except (CancelledError, OSError) as error:
                cause = f"lost the Dask scheduler at {address}; the same command resumes"
                raise ToolError(cause) from error
            except Exception as error:
                raise ToolError(f"a Dask worker failed: {error!r}") from error
            yield by_key[future.key], outcome
