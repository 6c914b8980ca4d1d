"""The search for a floor that dispatches, whose plans are lists of priorities."""
