"""Posterior error far below 1 / paths, by importance sampling."""
