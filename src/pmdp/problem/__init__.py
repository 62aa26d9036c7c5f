"""The one description of a problem that everything else reads. Start with `base.py`."""
