class ClusterError(RuntimeError):
    """The cluster cannot do the work. The message is meant for the user."""
