"""Fitting the shipped models. This is the only place that imports torch or scikit-learn: install the `train` extra."""
