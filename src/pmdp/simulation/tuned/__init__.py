"""Thompson sampling in vector lanes. `simulation/plain.py` is its specification."""
