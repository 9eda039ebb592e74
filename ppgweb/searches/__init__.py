"""Random parameter searches on a study's referenced recordings."""
