"""How much of a build's work is done, and how long the rest will take."""

import time
from collections.abc import Callable, Mapping

_TRUST = 10.0  # the estimates count for as much as this many seconds of finished jobs


class Progress:
    """Work is measured in the seconds that jobs were expected to take."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._began = clock, clock()
        self.running: dict[int, float] = {}  # when each job started
        self.jobs = self._finished = 0
        self._expected: Mapping[int, float] = {}
        self._done = self._spent = 0.0
        self._at_once = 1

    def plan(self, jobs: int, expected: Mapping[int, float] | None = None) -> None:
        """Without `expected` seconds, all jobs weigh the same."""
        self.jobs, self._expected = jobs, expected or {}

    def start(self, job: int) -> None:
        self.running[job] = self._clock()
        self._at_once = max(self._at_once, len(self.running))

    def finish(self, job: int) -> None:
        self._spent += self._clock() - self.running.pop(job, self._clock())
        self._done += self._expected.get(job, 1)
        self._finished += 1

    def share(self) -> float:
        """From 0 to 1. A running job counts for up to nine tenths of its work."""
        if self._finished >= self.jobs:
            return 1.0
        ages = {job: self._clock() - start for job, start in self.running.items()}
        begun = (min(ages[j] / self._slowness(), 0.9 * self._expected.get(j, 1)) for j in ages)
        return min((self._done + sum(begun)) / self._total(), 0.99)

    def seconds_left(self) -> float:
        at_once = max(1, min(self._at_once, self.jobs - self._finished))
        return (1 - self.share()) * self._total() * self._slowness() / at_once

    def bar(self) -> str:
        return f"[{'#' * int(20 * self.share()):<20}]"

    def __str__(self) -> str:
        left = ""
        if self._finished < self.jobs:
            left = f", about {_duration(self.seconds_left())} left"
        spent = _duration(self._clock() - self._began)
        return f"{int(100 * self.share()):3}% in {spent}{left} ({self._finished}/{self.jobs} jobs)"

    def _total(self) -> float:
        return sum(self._expected.values()) or self.jobs

    def _slowness(self) -> float:
        return (self._spent + _TRUST) / (self._done + _TRUST)


def _duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
