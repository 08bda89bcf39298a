"""What is known of a model whose parameters are given."""
