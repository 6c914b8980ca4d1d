"""Tabu search on the makespan of a shop with people, tools or trips."""
