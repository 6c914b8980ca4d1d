"""The kernels of the search for lateness: prices, dispatching in drawn weeks, and annealing on their lanes."""
