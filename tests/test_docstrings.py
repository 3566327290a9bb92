"""What an editor and `help()` show of each public name. tests/test_docs.py runs the examples."""

import inspect
import pkgutil
import pydoc
import re
from importlib import import_module
from typing import Any

import pytest

import pyoi.compat

MODULES = [
    "pyoi",
    "pyoi.cli",
    "pyoi.linalg",
    "pyoi.plot",
    "pyoi.sphere",
    "pyoi.stochastic",
    "pyoi.studies",
    "pyoi.studies.fitting",
    "pyoi.studies.simulation",
    "pyoi.studies.timing",
    *(found.name for found in pkgutil.iter_modules(pyoi.compat.__path__, "pyoi.compat.")),
]
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def public_members():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            if callable(member := getattr(module, name)):
                yield f"{module.__name__}.{name}", member


PUBLIC = dict(public_members())
FUNCTIONS = [name for name, member in PUBLIC.items() if not inspect.isclass(member)]


def sections(member):
    _, *parts = SECTION.split(inspect.getdoc(member) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def documented(member):
    found = sections(member)
    text = "\n".join(found.get(title, "") for title in ("Parameters", "Attributes"))
    entries = (line.split(":")[0] for line in text.splitlines() if not line.startswith(" "))
    return {name for entry in entries for name in re.findall(r"\w+", entry)}


def signature(member):
    """A class that keeps a built-in constructor, as an exception does, has no parameters."""
    if inspect.isclass(member) and not inspect.isfunction(member.__init__):
        return inspect.Signature()
    found = inspect.signature(member)
    if inspect.isclass(member) and member.__module__.startswith("pyoi.compat.gridpp"):
        # gridpp overloads its constructors, so their named forms stand only in the docstring.
        named = [p for p in found.parameters.values() if p.kind not in VARIADIC]
        return found.replace(parameters=named)
    return found


def is_any(annotation):
    return annotation in (Any, "Any")


@pytest.mark.parametrize("name", PUBLIC)
def test_help_shows_an_example(name):
    assert ">>> " in sections(PUBLIC[name]).get("Examples", "")
    assert ">>> " in pydoc.render_doc(PUBLIC[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_documented(name):
    parameters = {p for p in signature(PUBLIC[name]).parameters if not p.startswith("_")}
    assert not parameters - documented(PUBLIC[name])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_result_is_documented(name):
    returns_nothing = signature(PUBLIC[name]).return_annotation in (None, "None")
    assert returns_nothing or "Returns" in sections(PUBLIC[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_no_signature_has_a_bare_any(name):
    member = PUBLIC[name]
    callables = {name: member}
    if inspect.isclass(member):
        methods = (key for key in vars(member) if key == "__call__" or not key.startswith("_"))
        found = {key: getattr(member, key) for key in methods}
        callables |= {
            k: m for k, m in found.items() if inspect.isfunction(m) or inspect.ismethod(m)
        }
    untyped = []
    for key, own in callables.items():
        described = signature(own)
        untyped += [(key, p.name) for p in described.parameters.values() if is_any(p.annotation)]
        untyped += [(key, "return")] * is_any(described.return_annotation)
    assert not untyped
