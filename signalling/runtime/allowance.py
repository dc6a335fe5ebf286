"""A limit on how often something may be done, which allows bursts."""

from time import monotonic


class Allowance:
    def __init__(self, per_second: float, burst: float) -> None:
        self.per_second, self.burst = per_second, burst
        self.left, self.at = burst, monotonic()

    def take(self) -> bool:
        now = monotonic()
        left = min(self.left + (now - self.at) * self.per_second, self.burst)
        self.left, self.at = left - (left >= 1), now
        return left >= 1
