"""One module for each command's plot; each returns the bytes of a file."""
