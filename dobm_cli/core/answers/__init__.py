"""What each command says of a series, put together from the fit and the evidence."""
