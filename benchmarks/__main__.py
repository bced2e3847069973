"""Runs the named benchmarks, or all of them: python -m benchmarks [NAME...]"""

import importlib
import sys
from pathlib import Path

from bittrue_support.errors import suggestion


def main(names: list[str]) -> int:
    known = sorted(
        path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
    )
    for name in names:
        if name not in known:
            print(f'no benchmark "{name}"; {suggestion(name, known)}', file=sys.stderr)
            return 2
    missed = 0
    for name in names or known:
        print(f"\n{name}", flush=True)
        for figure in importlib.import_module(f"benchmarks.bench_{name}").measure():
            print(f"  {figure}", flush=True)
            missed += not figure.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
