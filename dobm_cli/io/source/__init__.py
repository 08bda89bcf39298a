"""From a path, a pipe or an archive to UTF-8 text with one row a line."""
