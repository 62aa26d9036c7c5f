"""The posterior of θ, on a list of values or on a range."""
