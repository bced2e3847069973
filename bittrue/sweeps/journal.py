"""The results of finished runs, kept as they arrive so that a sweep can resume."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bittrue.sweeps.subjects import Results
from bittrue_support import ToolError
from bittrue_support.cache import cache_folder, content_hash


@contextmanager
def journal(
    plan: Path, *, fresh: bool
) -> Iterator[tuple[dict[str, Results], Callable[[str, Results], None]]]:
    """Yields the results so far by the key of their run, and a function that adds one."""
    path = cache_folder() / "sweeps" / f"{content_hash([bytes(plan.resolve())])[:24]}.jsonl"

    @contextmanager
    def naming_the_file() -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"cannot keep results in {path}: {error.strerror}"
            raise ToolError(f"{cause}; BITTRUE_CACHE names another cache folder") from error

    def add(key: str, results: Results) -> None:
        with naming_the_file():
            # The line end comes first, in case a killed sweep left half a line.
            file.write(b"\n" + json.dumps([key, results]).encode())

    finished = {}
    with naming_the_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        if fresh:
            path.unlink(missing_ok=True)
        file = path.open("ab", buffering=0)
        for line in path.read_bytes().splitlines():
            with suppress(ValueError, TypeError):
                key, results = json.loads(line)
                finished[key] = dict(results)
    with file:
        yield finished, add
