"""Your own cocotb test, with bittrue's driver and scoreboard in it. Run this file with Python."""

import sys
from pathlib import Path

import cocotb
import numpy as np
from biquad import model
from cocotb_tools.runner import get_results, get_runner

from fixed_point import FixedExecutor
from rtl_tests import Driver, Scoreboard, find_interface

HERE = Path(__file__).resolve().parent


@cocotb.test()
async def settles_on_a_step(dut):
    executor = FixedExecutor(model.design)
    interface = find_interface(dut, model.design, HERE / "ports.yaml")
    driver = Driver(dut, interface, Scoreboard(executor, interface), idle=0.3)
    await driver.reset()
    await driver.send(executor.encode({"x": [0.5] * 60}))
    outputs = executor.decode(np.array(await driver.drain()))
    assert abs(outputs["y"][-1] - 0.5) < 0.001


if __name__ == "__main__":
    runner = get_runner("icarus")
    runner.build(sources=[HERE / "biquad.sv"], hdl_toplevel="biquad", timescale=("1ns", "1ps"))
    _, failures = get_results(runner.test(Path(__file__).stem, "biquad"))
    sys.exit(failures)
