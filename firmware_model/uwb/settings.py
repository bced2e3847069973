"""What the tracker assumes about the radios and the motion. All can change without a rebuild."""

from dataclasses import asdict, dataclass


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
    speed_noise_per_s2: float = 0.2
    """Along the track, for each m/s of speed."""
    turn_noise_rad_s2: float = 0.6
    acceleration_decay_per_s: float = 1.0
    imu_noise_share: float = 0.15
    """What is left of the four motion noises while an IMU agrees with the ranges."""
    height_m: float | None = None
    """The tag's z in the anchors' frame, if it is known and steady."""

    def parameters(self, origin_z_m: float = 0.0) -> dict[str, float]:
        """The parameters of `uwb-tag`, whose heights count from `origin_z_m`."""
        height_m = 0.0 if self.height_m is None else self.height_m - origin_z_m
        return asdict(self) | {"height_known": int(self.height_m is not None), "height_m": height_m}
