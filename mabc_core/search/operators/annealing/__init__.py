"""Simulated annealing on fuzzy times, along any direction of the front."""
