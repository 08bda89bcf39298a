"""One module for each command's table; each reads finished records."""
