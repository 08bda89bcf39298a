"""A sample of the file in, one frozen plan out. `planning` calls the other modules in turn."""
