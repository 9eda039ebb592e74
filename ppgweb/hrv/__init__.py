"""Stored beats and HRV, and the corrections that people make to beats."""
