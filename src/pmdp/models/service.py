"""How the customers in a queue are served during one period."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

from pmdp.errors import InputError
from pmdp.models.distributions import independent, probabilities, probability
from pmdp.problem.limits import require_within
from pmdp.problem.values import listed, require_known


@dataclass(frozen=True)
class Geometric:
    """Each busy server finishes with the same probability. The state is the number present."""

    servers: int
    probability: float

    def states(self, capacity: int) -> range:
        require_within("states", capacity + 1)
        return range(capacity + 1)

    def present(self, state: int) -> int:
        return state

    def join(self, state: int, joined: int) -> int:
        return state + joined

    def serve(self, state: int, joined: int) -> Iterator[tuple[int, float]]:
        """The law of the next state, once `joined` customers have been added."""
        busy = min(state + joined, self.servers)
        for leaving, chance in enumerate(_binomial(busy, self.probability)):
            yield state + joined - leaving, chance


@lru_cache(10_000)
def _binomial(trials: int, p: float) -> list[float]:
    law = [1.0]
    for _ in range(trials):
        law = [stay * (1 - p) + go * p for stay, go in zip([*law, 0], [0, *law], strict=True)]
    return law


@dataclass(frozen=True)
class PhaseType:
    """A service is a Markov chain on phases, which the controller sees.

    The state is (number present, number in phase 1, number in phase 2, …). A customer gets a phase
    at the start of their first period of service.
    """

    servers: int
    start: tuple[float, ...]
    moves: tuple[tuple[float, ...], ...]  # what a row lacks of 1 is the chance of finishing

    @classmethod
    def read(cls, servers: int, setting: object) -> "PhaseType":
        """Check the `service_phases` setting."""
        if not isinstance(setting, Mapping) or len(setting) < 2:
            raise InputError(f"service_phases must have the keys start and moves; got {setting!r}")
        require_known(setting, ("start", "moves"), "service_phases key")
        start = probabilities("service_phases.start", setting["start"])
        key = "service_phases.moves"
        moves = tuple(
            tuple(probability(f"each entry of {key}", p) for p in listed(f"each row of {key}", row))
            for row in listed(key, setting["moves"])
        )
        if any(len(row) != len(start) for row in (moves, *moves)):
            raise InputError(f"{key} must be {len(start)} by {len(start)}, to match start")
        if any(sum(row) > 1 + 2e-7 for row in moves):
            raise InputError(f"each row of {key} must sum to at most 1")
        return cls(servers, start, moves)

    def states(self, capacity: int) -> list[tuple[int, ...]]:
        phases, most = len(self.start), min(self.servers, capacity)
        require_within("states", (capacity + 1) * math.comb(most + phases, phases))
        return [
            (n, *map(serving.count, range(phases)))
            for n in range(capacity + 1)
            for busy in range(min(n, most) + 1)
            for serving in combinations_with_replacement(range(phases), busy)
        ]

    def present(self, state: tuple[int, ...]) -> int:
        return state[0]

    def join(self, state: tuple[int, ...], joined: int) -> tuple[int, ...]:
        return state[0] + joined, *state[1:]

    def serve(self, state: tuple[int, ...], joined: int) -> Iterator[tuple[tuple[int, ...], float]]:
        """The law of the next state, once `joined` customers have been added."""
        phases = range(len(self.start))
        first_move = [sum(self.start[i] * self.moves[i][j] for i in phases) for j in phases]
        rows = [self.moves[i] for i in phases for _ in range(state[1 + i])]
        starting = min(state[0] + joined, self.servers) - len(rows)
        law = {(state[0] + joined, *(0 for _ in phases)): 1.0}
        for row in [*rows, *[first_move] * starting]:
            finishes = 1 - sum(row) if sum(row) < 1 - 1e-12 else 0
            changes = [((0, -1), finishes), *(((1 + j, 1), row[j]) for j in phases)]
            before, law = law, defaultdict(float)
            for (counts, (at, step)), chance in independent([before.items(), changes]):
                law[(*counts[:at], counts[at] + step, *counts[at + 1 :])] += chance
        yield from law.items()
