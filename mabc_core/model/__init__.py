"""The shop and what can be said of a schedule without searching: checks, exact times, objectives, bounds."""
