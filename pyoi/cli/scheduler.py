"""The Dask cluster that `--scheduler` names."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyoi.base import InputError
from pyoi.interpolation.distributed import cluster
from pyoi.io.optional_imports import require


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client, or None without an address."""
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler is empty; give an address such as tcp://HOST:8786")
    distributed = require("distributed", "dask", "--scheduler")
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # a failure is one line, which is ours
    try:
        try:
            client = distributed.Client(address, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address} ({error}); "
                "check that it runs, and give its address as tcp://HOST:PORT"
            ) from None
        with client, cluster.using(client), cluster.faults():
            yield client
    finally:
        log.setLevel(level)
