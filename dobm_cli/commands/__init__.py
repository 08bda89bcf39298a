"""One file per subcommand: read, call the core, report."""
