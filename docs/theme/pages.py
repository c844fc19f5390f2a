"""MkDocs hooks: the README is the home page, and mathematics becomes MathML, which needs no script."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

_README = Path(__file__).parents[2] / "README.md"
_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    text = _README.read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_content(content: str, **_: object) -> str:
    return _MATH.sub(_as_mathml, content)


def _as_mathml(match: re.Match[str]) -> str:
    tag, source = match[1], html.unescape(match[2])
    math = convert(source, display="block" if tag == "div" else "inline")
    if "\\" in math:
        raise PluginError(f"This formula has a command that cannot be drawn: {source}")
    # Browsers space a bar or a slash like a plus sign, and raise a prime that is raised already.
    math = re.sub(r"<mo([^>]*)>(&#x0007C;|&#x0002F;)<", r'<mo\1 lspace="0" rspace="0">\2<', math)
    math = re.sub(r"<msup>(<mi>[^<]*</mi><mi>&#x0203[23];</mi>)</msup>", r"<mrow>\1</mrow>", math)
    return f'<{tag} class="arithmatex">{math}</{tag}>'
