"""The outside world: Prefect flows, settings, storage, the registry, publishing and the command line."""
