"""Checks of the paper's assumptions and rates, for any problem."""
