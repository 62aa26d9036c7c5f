"""Thompson sampling as a user would write it: for many paths at once, and with a sampler for each.

Prints the processor time of a step, without the set-up that does not grow with the paths, and the
peak memory. Fails if the batched agent is not 50 times as fast on a list, and 200 on a range.
"""

import resource
import sys
import time

import numpy as np

import pmdp

HORIZON = 1000


class Batched:
    batched = True

    def __init__(self, model, paths, rng):
        self.policy, self.paths, self.rng = model.policy, paths, rng

    def act(self, states, posterior):
        running = np.cumsum(posterior, axis=1)
        level = self.rng.random((self.paths, 1)) * running[:, -1:]
        return self.policy[np.argmax(running > level, axis=1), states]


class Idle:
    """It costs next to nothing, and so shows the simulator's own share."""

    batched = True

    def __init__(self, model, paths, rng):
        self.policy = model.policy[len(model.policy) // 2]

    def act(self, states, posterior):
        return self.policy[states]


class OneSampler:
    def __init__(self, problem, rng):
        self.sampler = pmdp.ThompsonSampler(problem, seed=int(rng.integers(2**32)))

    def act(self, state):
        return self.sampler.act(state)

    def observe(self, state, action, reward, next_state):
        self.sampler.observe(state, action, reward, next_state)


def microseconds(problem, agent, paths):
    """For one step of one path: the time of 1 + `paths` paths, less that of one."""
    seconds = []
    for count in (1, 1, 1 + paths):  # the first loads the compiled code
        started = time.process_time()
        pmdp.simulate(problem, 0.5, agent=agent, paths=count, horizon=HORIZON)
        seconds.append(time.process_time() - started)
    return 1e6 * (seconds[2] - seconds[1]) / (paths * HORIZON)


def main():
    print("| problem | a sampler for each path, µs | batched, µs | of which ours | ratio |")
    print("|---|---|---|---|---|")
    passed = True
    for name, problem, few, many, wanted in (
        ("a list of 9", pmdp.admission(), 20, 16_000, 50),
        ("a range", pmdp.admission(thetas=pmdp.between(0.1, 0.9)), 4, 4000, 200),
    ):
        slow = microseconds(problem, OneSampler, few)
        fast, ours = (microseconds(problem, agent, many) for agent in (Batched, Idle))
        print(f"| {name} | {slow:.3g} | {fast:.2g} | {ours:.2g} | {slow / fast:.0f} |")
        passed &= slow / fast >= wanted
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
