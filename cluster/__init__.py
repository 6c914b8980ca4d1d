"""Islands on Ray actors or threads, their migration, and the driver that merges their fronts."""

__all__: list[str] = []
