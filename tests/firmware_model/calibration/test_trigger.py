import math
from functools import partial

import numpy as np
import pytest

from firmware_model.calibration import Cloud, Motion, Scan, SpeedFilter, still_sites
from firmware_model.calibration.simulation.drive import SimulatedDrive, true_speed_m_s


def stamped(time_s):
    return Cloud([[1, 1, time_s]])


def stream(motion_at, duration_s):
    """Motion at 8 Hz, and a scan of one point, whose height is its time, every half second."""
    for tick in range(8 * duration_s):
        if motion := motion_at(tick / 8):
            yield motion
        if tick % 4 == 0:
            yield Scan(tick / 8, "top", partial(stamped, tick / 8))


def gathered(events):
    return [site.clouds["top"].points_m[:, 2].tolist() for site in still_sites(events)]


def test_one_site_for_each_long_stop_after_the_settling_delay():
    stops = [(3, 30), (40, 44.5), (50, 56)]
    events = stream(lambda t: Motion(t, 1 - any(a <= t < b for a, b in stops)), 60)
    assert gathered(events) == [[5, 5.5, 6, 6.5], [52, 52.5, 53, 53.5]]


@pytest.mark.parametrize(
    "motion_at",
    [
        lambda t: Motion(t, 0, turn_deg_s=-10),
        lambda t: Motion(t, -0.3),
        lambda t: Motion(t, math.nan),
        lambda t: Motion(t, 0) if t % 7 < 4 else None,
    ],
)
def test_turning_reversing_and_not_knowing_are_not_standing_still(motion_at):
    assert gathered(stream(motion_at, 30)) == []


def test_a_site_comes_while_the_stream_goes_on_and_other_scans_are_never_read():
    def endless():
        yield from stream(lambda t: Motion(t, 0), 5)
        yield Scan(5, "top", lambda: pytest.fail("this scan is past the accumulation"))
        yield Motion(5, 0)
        pytest.fail("the site was already complete")

    assert next(still_sites(endless())).label == "stop at 0 s"


@pytest.mark.parametrize(
    ("noise_m", "period_s"), [(0, 0.125), (0.02, 0.125), (0.3, 0.25), (0.1, 1)]
)
def test_satellite_fixes_find_the_stops_across_the_date_line(noise_m, period_s):
    generator, fixes = np.random.default_rng(0), SpeedFilter()
    east_m = np.cumsum([true_speed_m_s(tick / 8) / 8 for tick in range(8 * 240)])

    def motion_at(time_s):
        if time_s % period_s == 0:
            north, east = generator.normal([0, east_m[int(8 * time_s)]], noise_m) / 111_195
            return fixes.from_fix(time_s, 60 + north, (359.999 + 2 * east) % 360 - 180)

    sites = gathered(stream(motion_at, 240))
    assert len(sites) == 6 if noise_m < 0.1 else 3 <= len(sites) <= 6
    assert all(true_speed_m_s(time_s) == 0 for site in sites for time_s in site)


@pytest.mark.parametrize("gnss", [True, False])
def test_the_simulated_drive_has_twelve_stops(gnss):
    events = (each for each in SimulatedDrive(3, gnss=gnss).events() if isinstance(each, Motion))
    assert len(list(still_sites(events))) == 12
