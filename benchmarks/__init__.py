"""The commands behind every figure in the manual: `python -m benchmarks [TABLE ...]`."""
