"""Progress on the terminal, and the summary at the end."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from pyoi._core import threads
from pyoi.analysis.run_log import on_stage
from pyoi.base import printable
from pyoi.cli import cautions

_PATIENCE = 1.0  # seconds before a bar appears
_LOG_INTERVAL = 5.0  # seconds between lines, where there is no terminal to draw a bar on


@contextmanager
def progress(quiet: bool) -> Iterator[None]:
    terminal = sys.stderr.isatty()
    bar = tqdm(
        total=1,
        disable=quiet or not terminal,
        delay=_PATIENCE,
        leave=False,
        miniters=0,
        bar_format="{desc:9} {percentage:3.0f}%|{bar:40}| {elapsed}",
    )
    stage, logged = "", time.monotonic()

    def advance(done: int, total: int) -> None:
        nonlocal logged
        bar.update(done / total - bar.n)
        if not (quiet or terminal) and time.monotonic() > logged + _LOG_INTERVAL:
            logged = time.monotonic()
            print(f"{stage}: {done / total:.0%}", file=sys.stderr, flush=True)

    def begin(name: str) -> None:
        nonlocal stage
        stage = name
        bar.set_description_str(name, refresh=False)
        advance(0, 1)

    first, second = on_stage.set(begin), threads.progress.set(advance)
    try:
        yield
    finally:
        bar.close()
        on_stage.reset(first)
        threads.progress.reset(second)


def say(quiet: bool, *paragraphs: str) -> None:
    """Print the warnings, and then the paragraphs without the notes that repeat them."""
    warned = cautions.current()
    warned.enforce()
    warned.show()
    if quiet:
        return
    said = set(warned.texts)
    kept = ("\n".join(line for line in p.split("\n") if line not in said) for p in paragraphs)
    text = printable("\n\n".join(filter(None, kept)))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))
