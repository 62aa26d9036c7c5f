"""The stored formats, and the one way to read them."""
