"""What the tracker assumes about the radios and the motion. All can change without a rebuild."""

import math
from dataclasses import asdict, dataclass

from bittrue_support import InputError

_LIMITS = {
    "range_sigma_m": (0.005, 3),
    "bias_sigma_m": (0, 0.9),
    "anchor_bias_gain": (0, 0.5),
    "threshold_m": (0.01, 15),
    "velocity_noise_m_s": (0, 10),
    "acceleration_noise_m_s2": (0, 50),
    "climb_noise_m": (0, 3),
    "speed_noise_per_s2": (0, 4),
    "turn_noise_rad_s2": (0, 4),
    "acceleration_decay_per_s": (0, 16),
    "imu_noise_share": (0, 1),
    "kf_noise_m2_s3": (0, 10_000),
}


@dataclass(frozen=True)
class Settings:
    """Noise that drives a state is a density: the state's spread after one second."""

    range_sigma_m: float = 0.12
    """Twice a radio's white noise, because multipath errors last for many ranges."""
    bias_sigma_m: float = 0.04
    """Of the bias that all ranges share, at the start. Small, as few layouts can observe it."""
    anchor_bias_gain: float = 0.01
    """The share of each innovation that goes into its anchor's own bias."""
    threshold_m: float = 0.26
    """Of the screening, in spread per unit of DOP."""
    velocity_noise_m_s: float = 0.1
    acceleration_noise_m_s2: float = 1.2
    climb_noise_m: float = 0.125
    """Of the height, where it is not given. Suits a carried tag; a drone needs about 1."""
    speed_noise_per_s2: float = 0.2
    """Along the track, for each m/s of speed."""
    turn_noise_rad_s2: float = 0.6
    acceleration_decay_per_s: float = 1.0
    imu_noise_share: float = 0.15
    """What is left of the four motion noises while an IMU agrees with the ranges."""
    kf_noise_m2_s3: float = 1.0
    """The baseline KF's only setting: the density of its white acceleration."""
    height_m: float | None = None
    """The tag's z in the anchors' frame, if it is known and steady."""

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(f"{name} must be from {least:g} to {most:g}, not {value:g}")
        if self.height_m is not None and not math.isfinite(self.height_m):
            raise InputError(f"the height must be a number, not {self.height_m}")

    def parameters(self, origin_z_m: float = 0.0) -> dict[str, float]:
        """The parameters of `uwb-tag`, whose heights count from `origin_z_m`."""
        height_m = 0.0 if self.height_m is None else self.height_m - origin_z_m
        values = {name: it for name, it in asdict(self).items() if not name.startswith("kf_")}
        return values | {"height_known": int(self.height_m is not None), "height_m": height_m}
