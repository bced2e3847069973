from pathlib import Path

import pytest

from bittrue.models import load_model

MODULES = Path(__file__).parent / "modules"


@pytest.fixture(scope="session")
def level():
    return load_model(f"{MODULES / 'level.py'}:model")


@pytest.fixture(params=["verilator", "icarus"])
def simulator(request, program):
    if request.param == "icarus":
        program("iverilog")
    return request.param
