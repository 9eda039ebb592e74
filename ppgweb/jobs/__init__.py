"""Background work. The database is the truth about it, and the broker only wakes workers."""
