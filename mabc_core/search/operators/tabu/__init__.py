"""Tabu search on the makespan."""
