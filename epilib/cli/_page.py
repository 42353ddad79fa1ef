"""Turning cells into one HTML page that holds its own formulas and pictures."""

import base64
import html
import io
import mimetypes
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

from bs4 import BeautifulSoup
from latex2mathml.converter import convert_to_element
from nbconvert.filters import strip_ansi
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from PIL import Image
from pygments.formatters import HtmlFormatter

PICTURES = ["image/gif", "image/svg+xml", "image/png", "image/jpeg", "image/webp"]
REMOTE = re.compile(r"(https?:|ftp:)?//", re.IGNORECASE)
PRINTED_WIDTH = 95  # characters of a table that fit across a page
# The converter knows few environments, so the others become their nearest relative.
REWRITES = {
    r"\\(begin|end)\{(?:equation|displaymath)\*?\}": "",
    r"(\\begin\{align(?:ed)?at\*?\})\{\d+\}": r"\1",
    r"\\(begin|end)\{(?:align|aligned|alignat|alignedat|flalign)\*?\}": r"\\\1{align*}",
    r"\\(begin|end)\{(?:gather|gathered|multline)\*?\}": r"\\\1{matrix}",
    r"\\begin\{eqnarray\*?\}": r"\\begin{array}{rcl}",
    r"\\end\{eqnarray\*?\}": r"\\end{array}",
    r"\\\\\[-?[\d.]+ *[a-z]{2}\]": r"\\\\",
    r"\\label\{[^}]*\}|\\nonumber|\\notag": "",
    r"(\\math(?:cal|bb|bf|scr|frak)) +(\w)": r"\1{\2}",
    r"\\tag\{([^{}]*)\}": r"\\qquad\\text{(\1)}",
}


class Page(IPythonRenderer):
    """Render the cells of the notebook at `path`, adding to `warnings` whatever cannot be shown."""

    def __init__(self, path: Path, warnings: list[str]) -> None:
        super().__init__(escape=False, exclude_anchor_links=True)
        self.notebook, self.warnings = path, warnings
        self.markdown = MarkdownWithMath(renderer=self).render

    def render(self, cells: list[Any], code: bool) -> str:
        """Return the whole page, with or without the code."""
        body = "\n".join(self._cell(cell, code) for cell in cells)
        heading = re.search(r"<h1.*?</h1>", body, re.DOTALL)
        title = BeautifulSoup(heading[0], "html.parser").text if heading else self.notebook.stem
        style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
        style += HtmlFormatter(nobackground=True).get_style_defs(".highlight")
        return (
            '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{html.escape(title)}</title><style>{style}</style></head>\n"
            f"<body>{body}</body></html>\n"
        )

    def _cell(self, cell: Any, code: bool) -> str:
        parts = []
        if cell.cell_type == "markdown":
            parts.append(f'<div class="text">{self.markdown(cell.source)}</div>')
        elif cell.cell_type == "raw":
            parts.append(_plain(cell.source))
        elif code and cell.source.strip():
            parts.append(f'<div class="code">{self.block_code(cell.source, "python")}</div>')
        for output in cell.get("outputs", []):
            parts.append(f'<div class="output">{self._output(output)}</div>')
        soup = BeautifulSoup("".join(parts), "html.parser")
        for tag in soup.select("script, iframe, link"):
            self.warnings.append("an interactive output was left out; save an animation as a GIF")
            tag.extract()
        for tag in soup.select("img[src], video[src], audio[src], source[src]"):
            self._embed(tag, cell.get("attachments", {}))
        for tag in soup.select('img[src^="data:image/gif;base64,"]'):
            if stills := _stills(tag["src"]):
                tag["data-moving"] = ""
                tag.insert_after(BeautifulSoup(stills, "html.parser"))
        for tag in soup("details"):
            tag["open"] = ""  # a reader cannot unfold paper
        for label in soup.select("tbody th"):
            if len(label.text) <= 16:  # or scale-free-100 breaks at its hyphen
                label["data-short"] = ""
        for table in soup("table"):
            table["style"] = f"--fit: {_fit(table):.2f}; {table.get('style', '')}"
        return str(soup)

    def _output(self, output: Any) -> str:
        if output.output_type == "stream":
            return _plain(output.text)
        if output.output_type == "error":
            return _plain("\n".join(output.traceback))
        data = output.data
        if "text/html" in data:
            return data["text/html"]
        if "text/markdown" in data:
            return self.markdown(data["text/markdown"])
        if "text/latex" in data:
            text = re.sub(r"(?<!\\)\\[\[\]]", "$$", data["text/latex"])
            return self.markdown(re.sub(r"(?<!\\)\\[()]", "$", text))
        if source := _picture(data):
            sizes = [output.metadata.get(kind, {}).get("width") for kind in PICTURES]
            width = "".join(f' width="{html.escape(str(size))}"' for size in sizes if size)
            picture = f'<img src="{html.escape(source)}"{width}>'
            if caption := output.metadata.get("caption"):
                return f"<figure>{picture}<figcaption>{html.escape(caption)}</figcaption></figure>"
            return picture
        if "application/vnd.jupyter.widget-view+json" in data:
            return "<p><em>The notebook has an interactive control here.</em></p>"
        return _plain(data.get("text/plain", ""))

    def _embed(self, tag: Any, attachments: dict[str, Any]) -> None:
        """Put a picture's own bytes in place of its address."""
        address = tag["src"]
        if address.startswith("data:"):
            return
        if REMOTE.match(address):
            self.warnings.append(f"{address} needs a connection; link to a saved copy instead")
            return
        for name in unquote(address), address, unquote(re.split("[?#]", address)[0]):
            file = self.notebook.parent / name.replace("\\", "/")
            kind = mimetypes.guess_type(file.name)[0] or f"image/{file.suffix[1:]}"
            if source := _picture(attachments.get(name.removeprefix("attachment:"), {})):
                tag["src"] = source
                return
            if (kind in PICTURES or _is_media(file)) and file.is_file():
                tag["src"] = f"data:{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"
                return
        self.warnings.append(f"there is no picture at {unquote(address)}")
        tag.replace_with(f"[missing picture: {unquote(address)}]")

    def _embed_image_or_attachment(self, src: str) -> str:
        return src  # _embed does this later, for pictures written in HTML too

    def inline_math(self, body: str) -> str:
        return self._formula(body, "inline")

    def block_math(self, body: str) -> str:
        return self._formula(body, "block")

    def latex_environment(self, name: str, body: str) -> str:
        return self._formula(rf"\begin{{{name}}}{body}\end{{{name}}}", "block")

    def _formula(self, formula: str, display: str) -> str:
        try:
            return _mathml(formula, display)
        except Exception:  # the converter's errors share no base class
            self.warnings.append(f"this formula is shown as it was typed: {formula.strip()}")
            return f"<code>{html.escape(formula)}</code>"


def _mathml(formula: str, display: str) -> str:
    """Write a formula as MathML, which a browser draws without fetching MathJax."""
    for pattern, replacement in REWRITES.items():
        formula = re.sub(pattern, replacement, formula)
    formula = re.sub(r"\\\\\s*(?=\\end\{|$)", "", formula)  # or it makes an empty last row
    math = convert_to_element(formula, display=display)
    if math.find(".//mspace[@linebreak='newline']") is not None:  # which browsers ignore
        math = convert_to_element(rf"\begin{{matrix}}{formula}\end{{matrix}}", display=display)
    for element in math.iter():
        if element.tag == "mi" and re.match(r"\\[A-Za-z]|&$", element.text or ""):
            raise ValueError(f"the converter did not understand {element.text}")
        element.text = html.unescape(element.text or "")
    return ElementTree.tostring(math, encoding="unicode", short_empty_elements=False)


def _picture(data: dict[str, str]) -> str | None:
    """Return the best picture in an output or attachment, as a data URL."""
    for kind in [*PICTURES, *data]:
        if kind in data and kind.startswith("image/"):
            content = data[kind]
            if "<" in content:  # an SVG may be stored as text
                content = base64.b64encode(content.encode()).decode()
            return f"data:{kind};base64,{''.join(content.split())}"
    return None


def _stills(address: Any) -> str:
    """Return three frames of an animation, for paper, which would show only its first."""
    pictures = []
    try:
        gif: Any = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))
        for frame in sorted({gif.n_frames // 4, gif.n_frames // 2, gif.n_frames - 1}):
            gif.seek(frame)
            gif.convert("RGBA").save(png := io.BytesIO(), "PNG")
            pictures.append(base64.b64encode(png.getvalue()).decode())
    except (OSError, ValueError, EOFError, AttributeError):  # it is left to the browser
        return ""
    tags = "".join(f'<img src="data:image/png;base64,{picture}">' for picture in pictures)
    return f'<span class="stills">{tags}</span>' if len(pictures) > 1 else ""


def _is_media(file: Path) -> bool:
    return (mimetypes.guess_type(file.name)[0] or "").startswith(("image/", "video/", "audio/"))


def _plain(text: str) -> str:
    return f"<pre>{html.escape(strip_ansi(text))}</pre>"


def _fit(table: Any) -> float:
    """Estimate how far a table must shrink to be printed whole, from its longest words."""
    widths: dict[int, int] = {}
    for row in table("tr"):
        # From the right, because a row's first cells may be merged with those above.
        for column, cell in enumerate(reversed(row(["th", "td"]))):
            longest = max(map(len, cell.text.split()), default=0)
            widths[column] = max(widths.get(column, 0), longest + 2)
    return PRINTED_WIDTH / max(PRINTED_WIDTH, sum(widths.values()))
