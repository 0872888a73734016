"""Runs checks as Great Expectations suites, in memory, with no telemetry and no progress bars."""

import json
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation import Expectation
from great_expectations.expectations.metadata_types import FailureSeverity

from expectations.verdict import Outcome, Severity, Validation
from forecasting.errors import HemcastError

# Great Expectations keeps its current context in a global.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Check:
    name: str
    severity: Severity
    expectation: Expectation
    message: Callable[[], str]  # called if the expectation fails


@dataclass(frozen=True, eq=False)
class Suite:
    """The frame holds numbers alone. Users' text, which Data Docs would not escape, goes only into messages."""

    name: str
    frame: pd.DataFrame
    checks: Sequence[Check]


def run_suites(subject: str, suites: Sequence[Suite], notes: Sequence[str] = ()) -> Validation:
    outcomes = []
    results = []
    with _ONE_AT_A_TIME:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False, metric_calculations=False),
        )
        source = gx.get_context(project_config=config, mode="ephemeral").data_sources.add_pandas(subject)
        for suite in suites:
            whole = source.add_dataframe_asset(suite.name).add_batch_definition_whole_dataframe("whole")
            batch = whole.get_batch({"dataframe": suite.frame.set_axis(pd.RangeIndex(len(suite.frame)), copy=False)})
            expectations = gx.ExpectationSuite(suite.name, [_labelled(check) for check in suite.checks])
            # The JSON dictionary still holds NumPy's floats, which Data Docs cannot print.
            result = json.loads(json.dumps(batch.validate(expectations, result_format="BASIC").to_json_dict()))
            by_name = {each["expectation_config"]["meta"]["check"]: each for each in result["results"]}
            outcomes += [_outcome(check, by_name[check.name]) for check in suite.checks]
            results.append(result)
    return Validation(subject, tuple(outcomes), tuple(notes), tuple(results))


def _labelled(check: Check) -> Expectation:
    expectation = check.expectation
    expectation.meta = {"check": check.name}
    expectation.severity = FailureSeverity.CRITICAL if check.severity == "refusal" else FailureSeverity.WARNING
    return expectation


def _outcome(check: Check, result: dict[str, Any]) -> Outcome:
    if not result["success"] and not result["result"]:
        raise HemcastError(f"The check {check.name!r} could not be run: {result['exception_info']}")
    message = None if result["success"] else check.message()
    return Outcome(check.name, check.severity, result["success"], result["expectation_config"]["type"], message)
