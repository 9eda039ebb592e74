"""Beats and their variability: detection → edits → judging → measures → comparison with the reference."""
