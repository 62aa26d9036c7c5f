"""The false alarms and the power of the checks on a till's log.

python benchmarks/weekdays.py [LOGS]

The baker bakes what she sold a week before and 2 to 8 more, or 2 to 4 more if any was left. So
orders follow the sales, have a weekly rhythm of their own, and sell out on about four days in ten.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pmdp

DAYS = (28, 56, 112, 364)
BUSY_WEEKEND = [0.8, 0.8, 0.9, 1, 1.2, 1.4, 1]


def demand(means, ratio, random):
    if ratio == 1:
        return random.poisson(means)
    return random.negative_binomial(means / (ratio - 1), 1 / ratio)


def bakery(week, ratio, random):
    """The mean demand is 15 times each weekday's factor in `week`."""
    baked, sold = [18] * 7, []
    for wanted in demand(15 * np.resize(week, DAYS[-1]), ratio, random):
        sold.append(min(wanted, baked[len(sold)]))
        more = 6 if sold[-1] == baked[len(sold) - 1] else 2
        baked.append(min(sold[-1] + random.integers(more + 1) + 2, 60))
    return pd.DataFrame({"delivered": baked[: len(sold)], "sold": sold})


def grocer(late, random):
    """Poisson demand of mean 5. Twelve are delivered on a day that opens with under seven."""
    stock, rows = 9, []
    for wanted in random.poisson(5, DAYS[-1]):
        delivered = 12 if stock < 7 else 0
        rows.append((stock, delivered, min(wanted, stock if late else stock + delivered)))
        stock += delivered - rows[-1][2]
    return pd.DataFrame(rows, columns=["stock", "delivered", "sold"])


def count(problem, generate, word, logs):
    """For each length: the logs whose advice names `word`, and in brackets the misfits in all."""
    named, misfits = np.zeros((2, len(DAYS)), dtype=int)
    for seed in range(logs):
        log = generate(np.random.default_rng(seed))
        log["date"] = pd.date_range("2025-01-06", periods=len(log))
        for i, days in enumerate(DAYS):
            advice = pmdp.advise(problem, log[:days])
            named[i] += any(word in text for text in (*advice.findings, *advice.notes))
            misfits[i] += not advice.fits
    return " | ".join(f"{n} ({m})" for n, m in zip(named, misfits, strict=True))


def main(logs):
    warnings.simplefilter("ignore")
    shop = {"perishable": True, "capacity": 60, "orders": [20]}
    poisson = pmdp.inventory(**shop, thetas=range(5, 41))
    pairs = [(mean, ratio) for mean in range(10, 25) for ratio in (1, 2, 3, 4, 6)]
    spread = pmdp.inventory(**shop, thetas=pairs, demand="negative_binomial")
    print(f"| model | truth | {' | '.join(f'{n} days' for n in DAYS)} |\n|{'---|' * 6}")
    for name, problem, truth, week, ratio in [
        ("Poisson", poisson, "Poisson, days alike", [1], 1),
        ("negative binomial", spread, "ratio 3, days alike", [1], 3),
        ("Poisson", poisson, "ratio 3, days alike", [1], 3),
        ("Poisson", poisson, "Poisson, Saturdays 1.9 times", [1, 1, 1, 1, 1, 1.9, 1], 1),
        ("Poisson", poisson, "Poisson, Saturdays 1.3 times", [1, 1, 1, 1, 1, 1.3, 1], 1),
        ("negative binomial", spread, "ratio 3, Saturdays 1.9 times", [1, 1, 1, 1, 1, 1.9, 1], 3),
        ("negative binomial", spread, "ratio 3, from 0.8 to 1.4 times", BUSY_WEEKEND, 3),
    ]:
        found = count(problem, lambda x, w=week, r=ratio: bakery(w, r, x), "weekday", logs)
        print(f"| {name} | {truth} | {found} |", flush=True)
    tea = pmdp.inventory(capacity=20, orders=[0, 12])
    for truth, late in [("deliveries in time", False), ("deliveries after closing", True)]:
        found = count(tea, lambda x, late=late: grocer(late, x), "Deliveries seem", logs)
        print(f"| Poisson, a good that keeps | {truth} | {found} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
