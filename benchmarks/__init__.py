"""Benchmarks: ``python -m benchmarks --data DIR [SUITE ...]``."""
