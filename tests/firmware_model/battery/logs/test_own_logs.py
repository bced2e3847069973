"""Logs that no tester wrote, with the headings that people give their own."""

import numpy as np
import pytest
from scipy.io import savemat

from firmware_model.battery.logs import read_export
from tests.firmware_model.battery.logs.test_layouts import (
    PLAIN,
    assert_is_the_made_up_test,
    clock,
    column,
    text,
)

OWN_LOGS = {
    "a counter of charge put in": (f"{PLAIN},ah", lambda r: f"{r.t},{r.i},{r.v},{-r.ah}"),
    "a counter for each step": (f"{PLAIN},capacity_ah", lambda r: f"{r.t},{r.i},{r.v},{r.step_ah}"),
    "no sign": (f"{PLAIN},mode", lambda r: f"{r.t},{abs(r.i)},{r.v},{'RDC'[r.way]}"),
    "T beside t": ("T,t,I,V", lambda r: f"{25 + r.t / 3000},{r.t},{r.i},{r.v}"),
    "T beside dates": ("timestamp,I,V,T", lambda r: f"{r.date},{r.i},{r.v},{25 + r.t / 3000}"),
    "stamps in seconds": ("timestamp,I,V", lambda r: f"{r.t},{r.i},{r.v}"),
    "stamps with a unit": ("timestamp_ms,I,V", lambda r: f"{r.t * 1e3},{r.i},{r.v}"),
    "days after a colon": ("time,I,V", lambda r: f":0:{clock(r.t)},{r.i},{r.v}"),
}


@pytest.mark.parametrize("quirk", OWN_LOGS)
def test_logs_from_home_made_loggers(tmp_path, quirk):
    (tmp_path / "log.csv").write_text(text(*OWN_LOGS[quirk]))
    assert_is_the_made_up_test(read_export(tmp_path / "log.csv"), "counter" in quirk)


def test_a_saved_workspace_may_hold_more_than_the_log(tmp_path):
    log = {"T": column("v"), "t": column("t"), "V": column("v"), "I": column("i")}
    savemat(tmp_path / "log.mat", log | {"ocv_table": np.arange(5000.0)})
    assert_is_the_made_up_test(read_export(tmp_path / "log.mat"), False)
