"""Local searches for shops with people, tools or trips. Annealing in weeks, which knows them too, is in `lateness`."""
