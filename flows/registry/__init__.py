"""MLflow: a run for each publication, the blend as a model version, and the alias `champion`."""
