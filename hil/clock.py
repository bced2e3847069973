"""Time on the bench, which need not be the time on the wall."""

import time
from typing import Protocol


class Clock(Protocol):
    def now_s(self) -> float:
        """Seconds since the clock was made. Never goes back."""

    def sleep_until(self, time_s: float) -> None:
        """Returns at once if that time has passed."""


class WallClock:
    """Real time, or a multiple of it."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._start_s = time.monotonic()

    def now_s(self) -> float:
        return (time.monotonic() - self._start_s) * self.speed

    def sleep_until(self, time_s: float) -> None:
        if (remaining_s := time_s - self.now_s()) > 0:
            time.sleep(remaining_s / self.speed)
