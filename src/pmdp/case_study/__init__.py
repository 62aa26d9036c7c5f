"""Recorded demand, played through the agents. The config key `replay` asks for it.

The data flows from `download.py` or `demand.py`, through `trials.py`, which places orders in the
shop of `shop.py`, to `scores.py`, `profits.py`, and then `figure.py` and `report.py`. `records.py`
has the files between them.
"""
