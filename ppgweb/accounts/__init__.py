"""Users, and the ways that they sign in."""
