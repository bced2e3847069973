"""The bench in a test of your own. Add --bench-devices devices.yaml to run it on yours.

pytest examples/bench/test_my_cell.py
"""


def test_the_cell_has_under_60_milliohms(bench):
    power = bench.power
    rested = power.measure()
    power.set_current(2.0)
    loaded = power.measure()
    resistance_ohm = (rested.voltage_v - loaded.voltage_v) / loaded.current_a
    assert 0.01 < resistance_ohm < 0.06
