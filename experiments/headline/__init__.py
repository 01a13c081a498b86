"""Accuracy, calibration and speed beside the peers: the tables of docs/benchmarks.md."""
