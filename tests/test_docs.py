"""The examples in the README, the docs and the docstrings run, and the links lead somewhere."""

import doctest
import re
import shlex
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from pyoi.analysis.config.settings import read_settings
from pyoi.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def blocks(page, *languages):
    """Each fenced block as (language, line of its fence, text)."""
    fences = (token for token in tokens(page) if token.type == "fence")
    found = ((fence.info.split(" ")[0], fence.map[0] + 1, fence.content) for fence in fences)
    return [block for block in found if block[0] in languages]


def links(page):
    inline = (child for token in tokens(page) for child in token.children or ())
    targets = (urlsplit(t.attrs.get("href") or t.attrs.get("src") or "") for t in inline)
    return [link for link in targets if (link.path or link.fragment) and not link.scheme]


def anchors(page):
    parsed = tokens(page)
    titles = (parsed[i + 1].content for i, t in enumerate(parsed) if t.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def modules_with_examples():
    for path in sorted((ROOT / "pyoi").rglob("*.py")):
        if ">>>" in path.read_text(encoding="utf-8"):
            yield ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def run_doctest(test):
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)


def name_of(page):
    return page.name


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python", "pycon", "toml")], ids=name_of
)
def test_examples_run(page, monkeypatch):
    """In the page's order, so that a setting may name a file that an example wrote."""
    module = ModuleType("example")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    namespace = vars(module)
    for language, line, text in blocks(page, "python", "pycon", "toml"):
        if language == "toml":
            path = Path(f"{page.stem}-line-{line}.toml")
            path.write_text(text, encoding="utf-8")
            read_settings(path)
        elif re.search(r"^>>> ", text, re.MULTILINE):
            test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), line)
            test.globs = namespace
            run_doctest(test)
        else:
            exec(compile("\n" * line + text, page, "exec"), namespace)  # with the page's lines


@pytest.mark.parametrize("page", [ROOT / "README.md", TUTORIAL], ids=name_of)
def test_the_commands_lead_to_a_map(page):
    """On the tutorial's files. The demo has tests of its own."""
    exec(blocks(TUTORIAL, "python")[0][2], {})
    script = "".join(text for _, _, text in blocks(page, "sh")).replace("\\\n", " ")
    for line in script.splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["pyoi"] and words[1] != "demo":
            assert not main(words[1:]), line
    assert Path("analysis.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstring_examples_run(name):
    tests = [test for test in doctest.DocTestFinder().find(import_module(name)) if test.examples]
    assert tests, "the module has an example that doctest cannot find"
    for test in tests:
        run_doctest(test)


def test_the_reference_lists_the_public_names():
    listed = {}
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for module, names in re.findall(r"^\| `(pyoi[\w.]*)` \|(.*?)\|", text, re.MULTILINE):
        listed.setdefault(module, set()).update(re.findall(r"`(\w+)`", names))
    assert len(listed) > 5
    api_pages = re.findall(r"api/(\S+)\.md", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    assert set(api_pages) == {*listed, "pyoi.compat.gridpp"}
    for name, names in listed.items():
        module = import_module(name)
        assert names == {
            n for n in module.__all__ if not isinstance(getattr(module, n), ModuleType)
        }


@pytest.mark.parametrize("page", [page for page in PAGES if links(page)], ids=name_of)
def test_links_resolve(page):
    for link in links(page):
        target = page.parent / unquote(link.path) if link.path else page
        assert target.exists(), f"{link.geturl()} leads nowhere"
        if link.fragment and target.suffix == ".md":
            assert unquote(link.fragment) in anchors(target), f"no heading for {link.geturl()}"
