"""The `bench` fixture, which pytest finds wherever bittrue is installed."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from hil.bench import Bench


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("bittrue").addoption(
        "--bench-devices",
        type=Path,
        metavar="F.yaml",
        help="The devices of the bench fixture. Without it, the bench is virtual.",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "bench_roles(*roles): the devices that `bench` opens")


@pytest.fixture
def bench(request: pytest.FixtureRequest, tmp_path: Path) -> "Iterator[Bench]":
    """An open bench, recorded in the test's folder. Afterwards every output is turned off."""
    from hil.bench import open_bench
    from hil.bench.power import POWER_ROLES
    from hil.config import VIRTUAL_BENCH

    named = request.config.getoption("--bench-devices")
    devices = request.config.invocation_params.dir / named if named else VIRTUAL_BENCH
    marker = request.node.get_closest_marker("bench_roles")
    roles = marker.args if marker else POWER_ROLES
    with open_bench(devices, roles, record=tmp_path / "bench.jsonl") as opened:
        yield opened
