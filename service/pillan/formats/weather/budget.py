"""A rate limiter, which keeps a client under a server's limits on calls."""

from collections import deque
from collections.abc import Mapping

FREE_TIER: Mapping[float, float] = {60: 600, 3600: 5_000, 86_400: 10_000}
"""Open-Meteo's calls for each window, in seconds."""


class CallBudget:
    """Sliding windows over the calls made. Times are seconds on any one clock."""

    def __init__(self, limits: Mapping[float, float]) -> None:
        self._limits = limits
        self._spent: deque[tuple[float, float]] = deque()
        self._barred_until_s = -float("inf")

    def wait_s(self, calls: float, now_s: float) -> float:
        """Return how long it is until `calls` more would stay below every limit."""
        free_s = max(now_s, self._barred_until_s)
        for window_s, limit in self._limits.items():
            total = calls
            for when_s, spent in reversed(self._spent):
                total += spent
                if total >= limit:
                    free_s = max(free_s, when_s + window_s)
                    break
        return free_s - now_s

    def spend(self, calls: float, now_s: float) -> None:
        self._spent.append((now_s, calls))
        while self._spent and self._spent[0][0] < now_s - max(self._limits, default=0):
            self._spent.popleft()

    def bar(self, until_s: float) -> None:
        """Make no call before then, as the server asked."""
        self._barred_until_s = until_s
