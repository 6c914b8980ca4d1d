"""What a run folder or a study folder holds."""
