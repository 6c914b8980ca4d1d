"""A floor that dispatches: each machine that comes free takes the most urgent step that is there."""
