"""Text and spreadsheets: from bytes to a table, and from a table to what it holds."""
