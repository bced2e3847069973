import numpy as np
import pytest

from firmware_model.battery import DEMO_CELL, ObserverTuning, estimate
from firmware_model.battery.observer import TUNINGS, ObserverGains, SteppedCell, linearised_ocv
from firmware_model.battery.scenario import PAPERS_SENSORS, drive_cycle, simulated_log
from tests.firmware_model.battery.cells import CELLS


def error_dynamics(cell, step_s, gain):
    transition = np.diag([*1 - SteppedCell.of(cell, step_s).pair_rate, 1])
    return (np.eye(3) - np.outer(gain, [-1, -1, linearised_ocv(cell)[0]])) @ transition


@pytest.mark.parametrize("tuning", TUNINGS)
@pytest.mark.parametrize("cell", CELLS)
def test_the_observer_is_stable_and_keeps_its_speed_at_any_step(cell, tuning):
    times_s = []
    for step_s in (0.01, 0.1, 1.0, 60.0):
        gain = ObserverGains.of(CELLS[cell], step_s, TUNINGS[tuning]).steady
        slowest = np.abs(np.linalg.eigvals(error_dynamics(CELLS[cell], step_s, gain))).max()
        assert slowest < 1
        times_s.append(-step_s / np.log(slowest))
    assert times_s[:3] == pytest.approx([times_s[0]] * 3, rel=0.05)


def test_the_gain_has_the_least_error_when_the_noises_are_correlated():
    """A noisy current enters the state and the voltage together: the cross term N."""
    from scipy.linalg import solve_discrete_lyapunov

    cell, step_s = CELLS["car"], 1.0
    tuning = ObserverTuning(0, pair_uncertainty=0, r0_uncertainty=0, current_noise=0.2)
    rate, soc_per_a = SteppedCell.of(cell, step_s)
    slope_v, curvature_v2 = linearised_ocv(cell)
    into_state = np.array([*rate * cell.pair_ohm, -soc_per_a])
    into_voltage = into_state @ [-1, -1, slope_v] - cell.r0_ohm

    def soc_variance(gain):
        left = (into_state - gain * into_voltage) * tuning.current_noise * cell.max_current_a
        noise = np.outer(left, left) + np.outer(gain, gain) * (curvature_v2 + 0.01**2)
        return solve_discrete_lyapunov(error_dynamics(cell, step_s, gain), noise)[2, 2]

    best = ObserverGains.of(cell, step_s, tuning).steady
    for change in (*np.eye(3) * 0.05, *np.eye(3) * -0.05):
        assert soc_variance(best * (1 + change)) > soc_variance(best)


def test_slow_and_fast_trade_as_in_the_paper_and_the_default_beats_both():
    current_a = drive_cycle(DEMO_CELL, steps=20_000)
    log = simulated_log(DEMO_CELL, np.ones(len(current_a)), current_a)
    settling_s, deviation, rmse = {}, {}, {}
    for name in TUNINGS:
        found = estimate(log, DEMO_CELL, tuning=name, sensors=PAPERS_SENSORS)
        error = found.soc - found.scenario.truth["soc"]
        settling_s[name], deviation[name] = np.argmax(np.abs(error) < 0.05), error[10_000:].std()
        rmse[name] = found.scores["soc_rmse_percent"]
    assert settling_s["default"] < settling_s["fast"] < 600 < 1800 < settling_s["slow"] < 5400
    assert deviation["fast"] > 3 * max(deviation["slow"], deviation["default"])
    assert rmse["default"] < min(rmse["slow"], rmse["fast"])
