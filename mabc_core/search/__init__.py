"""The default colony, its strategies and teams, and the schedules that it works on."""
