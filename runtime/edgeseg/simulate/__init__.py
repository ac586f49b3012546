"""Simulated hearts and sensor arrays, with known true waves."""
