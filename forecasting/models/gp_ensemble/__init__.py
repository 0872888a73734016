"""Many Gaussian processes, averaged by how well each explains the sales so far."""
