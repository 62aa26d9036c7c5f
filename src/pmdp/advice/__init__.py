"""From the log of a real system: the posterior, a test of fit, and the next action."""
