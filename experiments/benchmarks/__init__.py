"""Accuracy, calibration and speed. Each module has `measure(run)` and `tables(results)`."""
