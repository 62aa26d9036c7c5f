"""Posterior sampling with episodes, for many paths at once. It plays any problem."""

import numpy as np


class Episodes:
    """Sample a parameter, and follow its policy for an episode. The n-th episode has n steps."""

    batched = True

    def __init__(self, model, paths, rng):
        self.policy, self.paths, self.rng = model.policy, paths, rng
        self.episodes, self.steps_left = 0, 0

    def act(self, states, posterior):
        if self.steps_left == 0:
            self.episodes += 1
            self.steps_left = self.episodes
            running = np.cumsum(posterior, axis=1)
            level = self.rng.random((self.paths, 1)) * running[:, -1:]
            self.sampled = np.argmax(running > level, axis=1)
        self.steps_left -= 1
        return self.policy[self.sampled, states]
