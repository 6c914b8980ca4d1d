"""Simulated annealing in several weeks at once, for lateness and for shops with crews."""
