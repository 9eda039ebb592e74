"""Scoring estimates: the reference, its clock, and the statistics of agreement."""
