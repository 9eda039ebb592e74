"""Reports, built by the workers from the same results and blocks as the pages."""
