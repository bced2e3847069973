import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from bittrue.cli import main
from tests import browser

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def _unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of measured data and device frames."""
    folder = Path(os.environ.get("BITTRUE_SHARED") or Path(__file__).parents[2] / "shared")
    if not folder.is_dir():
        _unavailable("no ../shared beside the checkout, and BITTRUE_SHARED names no other folder")
    return folder


@pytest.fixture(scope="session")
def program():
    """Finds an optional program. Without it a test skips, or fails in CI."""
    return lambda name: shutil.which(name) or _unavailable(f"{name} is not installed")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def bittrue(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return Finished(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def chromium(program):
    with browser.running(program("chromium")) as started:
        yield started


@pytest.fixture
def open_report(chromium):
    """Opens a report, and fails on an empty plot, a console error or any use of another file."""
    opened = []

    def open_and_check(path):
        opened.append(browser.Report(chromium, path))
        opened[-1].check()
        return opened[-1]

    yield open_and_check
    for report in opened:
        report.close()
