"""Benchmarks, and the experiments of four papers. README.md says how to run them."""
