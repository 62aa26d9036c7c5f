"""Thompson sampling on many paths: the plain simulator, the tuned kernel, and their statistics."""
