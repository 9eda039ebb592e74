"""The queries behind every figure. Pages, the API and reports all read these, so they cannot disagree."""
