"""Staying under Open-Meteo's free limits."""

import time
from collections.abc import Iterable

DAY = 86400
LIMITS = {60: 600, 3600: 5000, DAY: 10_000}
"""The most calls within so many seconds."""


def calls_for(places: int, variables: int, days: int) -> float:
    """What one request counts as."""
    return places * max(1, variables / 10) * max(1, days / 14)


class Allowance:
    """The calls of the last day, as pairs of a time in seconds and a count."""

    def __init__(self, spent: Iterable[Iterable[float]] = ()) -> None:
        self.spent = [[at, count] for at, count in spent if at > time.time() - DAY]

    def wait_before(self, calls: float) -> float:
        """The seconds until that many more are within every limit."""
        wait = 0.0
        for window, most in LIMITS.items():
            total = calls
            for at, count in reversed(self.spent):
                total += count
                if total > most:
                    wait = max(wait, at + window + 1 - time.time())
                    break
        return wait

    def spend(self, calls: float) -> None:
        """Calls within one second are counted together, at its end."""
        second = time.time() // 1 + 1
        if not self.spent or self.spent[-1][0] != second:
            self.spent.append([second, 0])
        self.spent[-1][1] += calls
