"""Priced starts: when each operation would run if jobs had to buy their machine time."""
