"""Random streams, keyed so that no result depends on which job or core produced it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pmdp.problem.finite import FiniteProblem

# Paths that share a stream. Shards begin on multiples of it.
BLOCK = 4096
# Positions in this tuple are part of the key: add to the end.
_PURPOSES = ("curves", "long", "tails", "agents", "rewards")


@dataclass(frozen=True)
class Streams:
    """The streams of one seed, problem, true parameter and purpose: one per block of paths."""

    seed: int
    key: tuple[int, ...]

    @classmethod
    def of(
        cls, seed: int, problem: FiniteProblem, truth: int, purpose: str = "curves"
    ) -> "Streams":
        """A problem is known here by its law, rounded to single precision.

        So neither its name nor the last digit of an `exp` on another processor changes a stream.
        """
        law = np.concatenate([problem.probability[truth], problem.reward.clip(-1e38, 1e38)])
        return cls(seed, (_PURPOSES.index(purpose), zlib.crc32(law.astype("<f4").tobytes()), truth))

    def block(self, number: int) -> np.random.SeedSequence:
        """The seed of one block."""
        return np.random.SeedSequence(self.seed, spawn_key=(*self.key, number))

    def blocks(self, paths: range) -> Iterator[tuple[np.random.SeedSequence, int]]:
        """The seed and the size of each block in a range of paths."""
        if paths.start % BLOCK:
            raise ValueError(f"a range of paths must begin on a multiple of {BLOCK}")
        for first in paths[::BLOCK]:
            yield self.block(first // BLOCK), min(BLOCK, paths.stop - first)

    def batch(self, number: int) -> "Streams":
        """An independent family of streams."""
        return Streams(self.seed, (*self.key, number))
