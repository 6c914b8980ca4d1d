"""Compiled building blocks. None of them allocates, and all release the GIL."""
