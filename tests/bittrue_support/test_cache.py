import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from bittrue_support.cache import cached_build


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BITTRUE_CACHE", str(tmp_path))


def test_parallel_runs_build_once():
    builds = []

    def build(folder):
        builds.append(folder)
        time.sleep(0.1)

    with ThreadPoolExecutor(4) as pool:
        folders = set(pool.map(lambda _: cached_build("kind", ["key"], build), range(4)))
    assert list(folders) == builds


def test_an_interrupted_build_is_cleared():
    def interrupted(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_build("kind", ["key"], interrupted)
    folder = cached_build("kind", ["key"], lambda folder: (folder / "whole").touch())
    assert (folder / "whole").exists()
    assert not (folder / "half").exists()
