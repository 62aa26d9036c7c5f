"""A machine that wears at an unknown rate. `machine.csv` is the same problem as a table.

A good machine earns 10 a shift and a worn one 9. Each shift that it runs, it may get one stage
worse. Servicing a worn machine costs 20 and repairing a broken one 40; either takes the shift,
makes it good again, and says nothing about the rate of wear.
"""

import pmdp

WEAR = {"slow": 0.05, "medium": 0.15, "fast": 0.4}
EARNINGS = {"good": 10, "worn": 9}
WORSE = {"good": "worn", "worn": "broken"}
BREAKDOWN = {"slow": 0.005, "medium": 0.2, "fast": 0.5}


def law(theta, state, action):
    """Yield (probability, reward, next state); yield nothing if the action is not available."""
    if action == "run" and state != "broken":
        worsens = WEAR[theta] if state == "good" else BREAKDOWN[theta]
        yield 1 - worsens, EARNINGS[state], state
        yield worsens, EARNINGS[state], WORSE[state]
    elif action == "service" and state == "worn":
        yield 1, -20, "good"
    elif action == "repair" and state == "broken":
        yield 1, -40, "good"


def build():
    return pmdp.Problem.from_function(
        law,
        thetas=["slow", "medium", "fast"],
        states=["good", "worn", "broken"],
        actions=["run", "service", "repair"],
    )
