"""Parameter studies: designs, trials, analysis and nightly comparison."""
