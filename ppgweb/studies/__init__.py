"""Studies, their members and their participants."""
