"""One run: from an instance and its settings to a run folder."""
