"""What a tag on a course measures: time stamps from drifting clocks, ranges and IMU samples."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from firmware_model.uwb.radio import METRES_PER_TICK, TICKS_PER_SECOND
from firmware_model.uwb.ranging.reference import STAMPS, Exchange, boards_of, ranges_m
from firmware_model.uwb.records import GRAVITY_M_S2, Flags, Floats, Imu, Indices, Ranges, Session
from firmware_model.uwb.simulation.aloha import Channel
from firmware_model.uwb.simulation.courses import Course

_BODY_SHADOW_RAD = np.radians(20)
_WRAP_TICKS = 2**40


@dataclass(frozen=True)
class Radios:
    """The tag ranges with its nearest anchors in turn, `rate_hz` times a second."""

    rate_hz: float = 20.0
    anchors_per_round: int = 8
    exchange_s: float = 0.0015
    jitter_s: float = 0.0
    range_sigma_m: float = 0.05
    clock_ppm: float = 20.0
    blocked: tuple[int, ...] = ()
    """Anchors that are blocked all the time."""
    body_blocking: bool = False
    """Whether the wearer's body blocks the anchors straight behind."""
    excess_m: tuple[float, float] = (0.5, 1.5)
    """The least and the most that blocking adds to a range."""
    channel: Channel | None = None
    """Other tags on the air, whose frames collide with ours."""


@dataclass(frozen=True)
class ImuErrors:
    """A consumer MEMS part. The mounting turns the body's forward, left, up into its own axes."""

    rate_hz: float = 100.0
    acceleration_sigma_m_s2: float = 0.05
    acceleration_bias_m_s2: float = 0.05
    rotation_sigma_rad_s: float = 0.005
    rotation_bias_rad_s: float = 0.003
    mounting_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Simulated:
    session: Session
    stamps_of: Callable[[Exchange], dict[str, NDArray[np.int64]]]
    """The six 40-bit stamps of each range. The session's ranges are from those of a "final"."""
    blocked: Flags


def simulate(
    course: Course, radios: Radios | None = None, imu: ImuErrors | None = None, seed: int = 0
) -> Simulated:
    radios = radios or Radios()
    # Streams of their own, so that blocking an anchor changes no other random draw.
    timing, noise, shadow, clocks, inertial = np.random.default_rng(seed).spawn(5)
    time_s, anchor = _schedule(course, radios, timing)
    sight_m = course.anchors.position_m[anchor] - course.path.at(time_s)
    blocked = np.isin(anchor, radios.blocked)
    if radios.body_blocking:
        behind = np.interp(time_s, course.path.time_s, course.heading_rad) + np.pi
        bearing = np.arctan2(sight_m[:, 1], sight_m[:, 0])
        blocked |= np.cos(bearing - behind) > np.cos(_BODY_SHADOW_RAD)
    path_m = (
        np.linalg.norm(sight_m, axis=1)
        + noise.normal(0, radios.range_sigma_m, len(time_s))
        + blocked * shadow.uniform(*radios.excess_m, len(time_s))
    )
    boards = len(course.anchors.names) + 1
    rate = 1 + clocks.uniform(-1, 1, boards) * radios.clock_ppm * 1e-6
    counter = clocks.uniform(0, _WRAP_TICKS, boards) + np.outer(time_s * TICKS_PER_SECOND, rate)
    reply_s = radios.exchange_s / 3 + 1e-4
    stamps_of = partial(
        exchange_stamps,
        path_m,
        (reply_s, 1.3 * reply_s),
        (counter[:, -1], counter[np.arange(len(anchor)), anchor]),
        (rate[-1], rate[anchor]),
    )
    ranges = Ranges(time_s, anchor, ranges_m(stamps_of("final")))
    samples = _imu_samples(course, imu or ImuErrors(), inertial)
    return Simulated(Session(course.anchors, ranges, samples, course.path), stamps_of, blocked)


def exchange_stamps(
    path_m: Floats,
    replies_s: Floats | tuple[float, float],
    counters: Floats | tuple[Floats, Floats],
    rates: Floats | tuple[float, Floats],
    exchange: Exchange = "final",
) -> dict[str, NDArray[np.int64]]:
    """Stamps of exchanges. Counters, as the poll leaves, and rates are of initiator, responder."""
    flight = path_m / METRES_PER_TICK
    first, second = (reply_s * TICKS_PER_SECOND for reply_s in replies_s)
    response = flight + first
    last = response + second + (flight if exchange == "final" else 0)
    moments = (0 * flight, flight, response, response + flight, last, last + flight)
    return {
        name: np.rint(counters[board] % _WRAP_TICKS + moment * rates[board]).astype(np.int64)
        % _WRAP_TICKS
        for name, moment, board in zip(STAMPS, moments, boards_of(exchange), strict=True)
    }


def _schedule(
    course: Course, radios: Radios, random: np.random.Generator
) -> tuple[Floats, Indices]:
    count = min(radios.anchors_per_round, len(course.anchors.names))
    starts_s = np.arange(0.0, course.duration_s - 1 / radios.rate_hz, 1 / radios.rate_hz)
    starts_s += random.uniform(0, radios.jitter_s, len(starts_s))
    offsets_m = course.path.at(starts_s)[:, None] - course.anchors.position_m
    nearest = np.sort(np.argsort(np.linalg.norm(offsets_m, axis=2))[:, :count])
    time_s = (starts_s[:, None] + radios.exchange_s * np.arange(count)).ravel()
    order = np.argsort(time_s, kind="stable")
    if radios.channel:
        order = order[random.random(len(order)) < radios.channel.success]
    return time_s[order], nearest.ravel()[order]


def _imu_samples(course: Course, errors: ImuErrors, random: np.random.Generator) -> Imu:
    grid_s = course.path.time_s
    time_s = np.arange(0.0, course.duration_s, 1 / errors.rate_hz)
    turn_rate = np.gradient(course.heading_rad, grid_s)
    forward, left, turn = (
        np.interp(time_s, grid_s, values)
        for values in (
            np.gradient(course.speed_m_s, grid_s),
            course.speed_m_s * turn_rate,
            turn_rate,
        )
    )
    mounting = Rotation.from_euler("xyz", errors.mounting_deg, degrees=True).as_matrix()
    zero = np.zeros(len(time_s))

    def sensed(body: list[Floats], sigma: float, bias: float) -> Floats:
        true: Floats = np.column_stack(body) @ mounting
        return true + random.normal(0, bias, 3) + random.normal(0, sigma, true.shape)

    return Imu(
        time_s,
        sensed(
            [forward, left, zero + GRAVITY_M_S2],
            errors.acceleration_sigma_m_s2,
            errors.acceleration_bias_m_s2,
        ),
        sensed([zero, zero, turn], errors.rotation_sigma_rad_s, errors.rotation_bias_rad_s),
    )
