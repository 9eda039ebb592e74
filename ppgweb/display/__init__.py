"""Results arranged as text, tables and charts. Pages and every format of report show the same blocks."""
