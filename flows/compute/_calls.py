"""Work on one partition that is no fit, such as planning its shops or spelling its rows. It goes where fits go."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TypeVar, cast

from flows.compute import _values
from flows.compute.batch import Batch, Place
from forecasting.models.jobs import Fit, Job

Part = TypeVar("Part")
Result = TypeVar("Result")
CALL = b"call:"  # how a worker tells it from a job
_PARTS_AT_ONCE = 8  # the caller holds these and their results


@dataclass(frozen=True, eq=False)
class Call:
    """It has what a place asks of a job. Its result travels back where a fit's model does."""

    function: Callable[[Any], Any]
    part: Any
    key: str
    neural = False

    @property
    def label(self) -> str:
        return f"{self.function.__name__.replace('_', ' ')} ({self.key})"

    def to_bytes(self) -> bytes:
        return CALL + _values.to_bytes((_values.name_of(self.function), self.part))


def answer_call(request: bytes) -> Fit:
    name, part = _values.from_bytes(request.removeprefix(CALL))
    return Fit(None, _values.to_bytes(_values.named(name)(part)))


def map_on(place: Place, function: Callable[[Part], Result], parts: Iterable[Part]) -> Iterator[Result]:
    """The results in the order of the parts. A lone part is worked out here, which is quicker than sending it."""
    parts = iter(parts)
    if len(first := list(islice(parts, 2))) < 2:
        yield from map(function, first)
        return
    calls = (Call(function, part, f"part {number}") for number, part in enumerate(chain(first, parts), 1))
    while some := list(islice(calls, _PARTS_AT_ONCE)):
        answers = _answers(place, some)
        for call in some:
            yield _values.from_bytes(answers.pop(call.key))


def _answers(place: Place, calls: list[Call]) -> dict[str, bytes]:
    answers: dict[str, bytes] = {}

    def keep(call: Job, fit: Fit) -> None:
        assert fit.model is not None
        answers[call.key] = fit.model

    place.run(cast(list[Job], calls), Batch(keep, on_interrupt=place.close))
    return answers
