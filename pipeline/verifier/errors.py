"""What the verifier raises."""


class Infeasible(ValueError):
    """The rows do not describe a schedule of the shop."""
