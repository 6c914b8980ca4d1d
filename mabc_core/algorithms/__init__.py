"""The colonies: each module supplies the bees for the skeleton in `kernels.colony`."""
