"""The audit of the paper's own text: each statement, and the evidence on it."""
