"""Verdicts, and the sentences that state them."""
