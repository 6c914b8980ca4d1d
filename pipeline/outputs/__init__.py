"""Reports, plots, exports and risk. They read folders."""
