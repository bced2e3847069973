import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bittrue_support import InputError
from firmware_model.battery import Log


@given(
    rows=st.lists(
        st.tuples(st.sampled_from([0.0, 0.013, 0.1, 1.0, 7.3]), st.floats(-20, 20)), max_size=60
    ),
    step_s=st.sampled_from([0.1, 0.37, 1.0]),
)
def test_resampling_conserves_charge_however_the_rows_are_spaced(rows, step_s):
    interval_s, current_a = np.array([(0.0, 9.0), (2.5, 1.0), *rows]).T
    log = Log(100 + np.cumsum(interval_s), current_a, np.full(len(current_a), 3.7))
    even = log.resampled(step_s)
    assert even.current_a.sum() * step_s == pytest.approx(interval_s @ current_a, abs=1e-3)
    assert np.diff(even.time_s) == pytest.approx(step_s)
    assert even.voltage_v == pytest.approx(3.7)


def test_a_pulse_shorter_than_a_step_is_not_missed():
    log = Log([0, 1.2, 1.3, 3], [0, 0, 10, 0], [4, 4, 3, 4])
    even = log.resampled(1.0)
    assert even.time_s == pytest.approx([1, 2, 3])
    assert even.current_a == pytest.approx([0, 1, 0])
    assert even.voltage_v == pytest.approx([4, 3.9, 4])


GAP_TIMES_S = [0, 1, 2, 3602, 3603]


def test_the_counter_tells_what_flowed_in_a_gap():
    log = Log(GAP_TIMES_S, [0] * 5, [4] * 5, ah=[0, 0, 0, 0.5, 0.5])
    assert log.after_gap.tolist() == [False, False, False, True, False]
    assert log.resampled(1.0).current_a.sum() == pytest.approx(1800)


@pytest.mark.parametrize(("before_a", "after_a", "gap_a"), [(0, 9, 0), (2, 3, 2), (-1, 5, 0)])
def test_without_a_counter_a_gap_carries_what_both_sides_share(before_a, after_a, gap_a):
    log = Log(GAP_TIMES_S, [0, 0, before_a, after_a, 0], [4] * 5)
    assert log.drawn_as[3] - log.drawn_as[2] == pytest.approx(3600 * gap_a)


def test_slow_logging_is_no_gap():
    assert not Log([0, 1, 2, 62, 122, 182, 183], [1] * 7, [4] * 7).after_gap.any()


@pytest.mark.parametrize(
    ("time_s", "current_a", "cause"),
    [
        ([0, 2, 1], [0, 0, 0], "time runs backward, from 2 s to 1 s"),
        ([5, 5, 5], [0, 0, 0], "two different times"),
        ([0, 1, 2], [0, np.nan, 0], "current_a is nan in row 2"),
        ([0, 1, 2], [0, 0], "one value for each time"),
    ],
)
def test_a_broken_log_is_refused_by_name(time_s, current_a, cause):
    with pytest.raises(InputError, match=f"cell.csv: .*{cause}"):
        Log(time_s, current_a, [4, 4, 4], name="cell.csv")


def test_too_many_steps_are_refused_before_they_are_made():
    with pytest.raises(InputError, match="1,000,000,000,000 steps"):
        Log([0, 1e12], [0, 0], [4, 4]).resampled(1.0)
