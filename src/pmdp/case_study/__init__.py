"""Recorded demand, played through the agents. The config key `replay` asks for it."""
