"""Files to series, and records to files."""
