"""Building a schedule as a shop floor would: each machine that comes free takes the most urgent of its queue."""
