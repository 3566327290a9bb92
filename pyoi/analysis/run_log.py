"""What a run says about itself: the time of each stage, and notes."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

#: Told the name of each stage as it starts.
on_stage: ContextVar[Callable[[str], None] | None] = ContextVar("on_stage", default=None)


@dataclass
class RunLog:
    timings: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        if announce := on_stage.get():
            announce(name)
        start = time.perf_counter()
        yield
        self.timings[name] = self.timings.get(name, 0.0) + time.perf_counter() - start

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
