"""A drive like the paper's: twelve stops in eight minutes, with the car's motion and its scans."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from firmware_model.calibration.clouds.cloud import Cloud
from firmware_model.calibration.drives.positions import SpeedFilter
from firmware_model.calibration.drives.trigger import Motion, Scan
from firmware_model.calibration.simulation.sensors import REFERENCE, SENSORS, SimulatedSensor
from firmware_model.calibration.simulation.street import Street

STOP_S, LEG_S = 12.0, 40.0
_TOP_SPEED_M_S = 12.0
_TICK_S, _TICKS_PER_SCAN = 0.1, 20
_ODOMETRY_SIGMA_M_S, _GNSS_SIGMA_M = 0.003, 0.02
_LATENCY_S = 0.05  # Of each sensor behind the reference, which spoils a scan taken on the move.


@dataclass(frozen=True)
class SimulatedDrive:
    """Each leg is a drive and then a stop. A scan is simulated only when it is read."""

    seed: int = 0
    sensors: tuple[str, ...] = tuple(SENSORS)
    stops: int = 12
    gnss: bool = True
    """Whether motion comes from satellite positions, as in the paper, or from odometry."""

    def events(self) -> Iterator[Motion | Scan]:
        generator, positions = np.random.default_rng([self.seed, 0]), SpeedFilter()
        position_m = np.zeros(2)
        for tick in range(round(self.stops * LEG_S / _TICK_S)):
            time_s = tick * _TICK_S
            speed_m_s, heading = true_speed_m_s(time_s), time_s // LEG_S
            position_m = position_m + speed_m_s * _TICK_S * np.array(
                [np.cos(heading), np.sin(heading)]
            )
            if self.gnss:
                yield positions.from_position(time_s, generator.normal(position_m, _GNSS_SIGMA_M))
            else:
                yield Motion(time_s, generator.normal(speed_m_s, _ODOMETRY_SIGMA_M_S))
            if tick % _TICKS_PER_SCAN == 0:
                for number, sensor in enumerate((REFERENCE, *SENSORS.values())):
                    if sensor is REFERENCE or sensor.name in self.sensors:
                        read = partial(self._scan, sensor, number, tick)
                        yield Scan(time_s + _TICK_S / 2, sensor.name, read)

    def _scan(self, sensor: SimulatedSensor, number: int, tick: int) -> Cloud:
        time_s = tick * _TICK_S
        street = Street(np.random.default_rng([self.seed, 1, int(time_s // LEG_S)]))
        ahead_m = 0.0 if sensor is REFERENCE else true_speed_m_s(time_s) * _LATENCY_S
        return sensor.scan(street, np.random.default_rng([self.seed, 2, number, tick]), ahead_m)


def true_speed_m_s(time_s: float) -> float:
    progress = min(time_s % LEG_S / (LEG_S - STOP_S), 1.0)
    return float(_TOP_SPEED_M_S * np.sin(np.pi * progress)) if progress < 1 else 0.0
