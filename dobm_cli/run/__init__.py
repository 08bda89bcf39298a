"""Many series: batches, workers, the cluster and delivery."""
