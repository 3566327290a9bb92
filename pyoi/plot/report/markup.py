"""HTML in which all text is escaped, unless it is already marked as HTML."""

import base64
import html
import struct
import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

# The page may show its own pictures and style, and can neither run nor fetch anything.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: white;
  max-width: 1180px; margin: 0 auto; padding: 1em 1.2em 3em; overflow-wrap: anywhere }
h1 { font-size: 1.55em; margin-bottom: .2em }
h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #d5d5d5 }
nav a { margin-right: 1.1em; color: #0b5394; display: inline-block }
img { max-width: 100%; height: auto; display: block; margin: .6em 0 }
summary { cursor: pointer; color: #0b5394; padding: .25em 0 }
.scroll { max-height: 34em; overflow: auto; margin: .7em 0; width: fit-content; max-width: 100% }
table { border-collapse: collapse; font-size: .9em; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: left; white-space: nowrap }
td:last-child { white-space: normal; overflow-wrap: normal }
th { position: sticky; top: 0; background: #e8edf3 }
tbody tr:nth-child(even) { background: #f6f7f9 }
.number { text-align: right }
pre { background: #f6f7f9; padding: .8em; font-size: .85em; overflow: auto; max-height: 34em }
@media print { .scroll, pre { max-height: none } nav { display: none } }
"""


class Html(str):
    """Text that is safe to put in a page as it is."""


def _safe(content: object) -> str:
    if isinstance(content, Html):
        return content
    # Control characters, and those that turn the direction of writing, could disguise the text.
    return html.escape("".join(c if c.isprintable() or c == "\n" else "?" for c in str(content)))


def tag(name: str, *content: object, **attributes: object) -> Html:
    """An attribute's name may end in an underscore, as `class_` must."""
    pairs = "".join(f' {key.rstrip("_")}="{_safe(value)}"' for key, value in attributes.items())
    if name == "img":
        return Html(f"<img{pairs}>")
    return Html(f"<{name}{pairs}>{''.join(map(_safe, content))}</{name}>")


def folded(title: str, *content: object, shown: bool = False) -> Html:
    return tag("details", tag("summary", title), *content, **({"open": ""} if shown else {}))


def picture(figure: Figure, words: str) -> Html:
    figure.set_dpi(110)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    encoded = base64.b64encode(_png(np.asarray(canvas.buffer_rgba())))
    source = Html("data:image/png;base64," + encoded.decode())
    return tag("img", src=source, alt=words, width=round(100 * figure.get_figwidth()))


def _png(pixels: NDArray[np.uint8]) -> bytes:
    """With no filter on the rows. Flat colours need none, and Pillow is slow to try them all."""
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8 bits each of RGBA
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def table(frame: pd.DataFrame, forms: Mapping[str, str] | None = None) -> Html:
    """`forms` has the format of any column of numbers that needs its own."""
    columns, kinds = [], []
    for name, column in frame.items():
        numeric = column.dtype.kind in "iuf"
        usual = {"i": ",", "u": ",", "f": ".3g"}.get(column.dtype.kind, "")
        form = (forms or {}).get(str(name), usual)
        kinds.append({"class_": "number"} if numeric else {})
        cells = ("" if pd.isna(value) else format(value, form) for value in column)
        columns.append([tag("td", cell, **kinds[-1]) for cell in cells])
    header = tag("tr", *(tag("th", n, **kind) for n, kind in zip(frame, kinds, strict=True)))
    rows = (tag("tr", *cells) for cells in zip(*columns, strict=True))
    return tag("div", tag("table", tag("thead", header), tag("tbody", *rows)), class_="scroll")


def page(title: str, sections: Mapping[str, list[Html]], footer: str) -> str:
    anchors = {name: name.lower().replace(" ", "-") for name, parts in sections.items() if parts}
    head = [
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        tag("title", title),
        tag("style", Html(_STYLE)),
    ]
    links = (tag("a", name, href=f"#{anchor}") for name, anchor in anchors.items())
    body = [tag("h1", title), tag("nav", *links)]
    for name, anchor in anchors.items():
        body += [tag("h2", name, id=anchor), *sections[name]]
    body.append(tag("p", tag("small", footer)))
    lines = ["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body>", *body]
    return "\n".join([*lines, "</body>", "</html>", ""])
