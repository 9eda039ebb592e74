"""Which windows to trust: plain checks on the signal first, then a learned quality."""
