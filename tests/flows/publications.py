"""Publications without a model behind them."""

from flows.publishing.pointer import Pointer, Publication


def publication(run_id, **changes):
    values = {"created": "2024-01-01T00:00:00+00:00", "last_week": "2024-01-01", "model_name": "hemcast"}
    values |= dict.fromkeys(("model_version", "mlflow_run", "content", "recipe"), run_id) | {"searched": False}
    return Publication(run_id, **values | changes)


def pointer_to(*runs):
    return Pointer(runs[-1].run_id, {}, runs)
