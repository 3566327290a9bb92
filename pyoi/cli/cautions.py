"""A command's warnings: each is printed once, even under `-q`, and `--strict` stops for them."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from pyoi.base import AnalysisWarning, InputError, printable
from pyoi.io.atomic import before_replacing


@dataclass
class Cautions:
    strict: bool = False
    heard: dict[tuple[str, str], bool] = field(default_factory=dict)  # whether each was printed

    @property
    def texts(self) -> list[str]:
        return [text for _, text in self.heard]

    def add(self, text: str, case: str = "") -> None:
        """`case` says which of several analyses it concerns."""
        self.heard.setdefault((case, text), False)

    def show(self) -> None:
        for case, text in [key for key, printed in self.heard.items() if not printed]:
            self.heard[case, text] = True
            tell(": ".join(filter(None, ("warning", case, text))))

    def enforce(self) -> None:
        if self.strict and self.heard:
            self.show()
            raise InputError("--strict stops at a warning, so nothing was written")


_current: ContextVar[Cautions | None] = ContextVar("cautions", default=None)
_show = warnings.showwarning
_commands: list[Cautions] = []  # for the threads that a command starts, which lack its context


def current() -> Cautions:
    return _current.get() or Cautions()


def tell(message: str) -> None:
    """One line on the standard error."""
    print(f"pyoi: {printable(' '.join(message.splitlines()))}", file=sys.stderr)


@contextmanager
def of_command(strict: bool) -> Iterator[None]:
    """A refusal is one line, so the warnings before it are dropped with the run."""
    with warnings.catch_warnings(), collected(strict) as cautions:
        _commands.append(cautions)
        try:
            yield
        finally:
            _commands.pop()
        cautions.enforce()
        cautions.show()


@contextmanager
def collected(strict: bool = False) -> Iterator[Cautions]:
    """This thread's warnings. The hook stays in place, as a worker's other threads may need it."""
    warnings.showwarning = _hear
    warnings.simplefilter("always", AnalysisWarning)
    cautions = Cautions(strict)
    first, second = _current.set(cautions), before_replacing.set(cautions.enforce)
    try:
        yield cautions
    finally:
        _current.reset(first)
        before_replacing.reset(second)


def _hear(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: Any = None,
    line: str | None = None,
) -> None:
    cautions = _current.get() or next(reversed(_commands), None)
    if cautions and issubclass(category, AnalysisWarning):
        cautions.add(str(message))
    else:
        _show(printable(str(message)), category, filename, lineno, file, line)
