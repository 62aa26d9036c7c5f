"""The format of `manifest.json`."""

VERSION = 1
# The keys of a problem in a config that are not settings of its model.
PROBLEM_KEYS = ("model", "paths", "horizon", "likelihood", "highlight", "control_for")
