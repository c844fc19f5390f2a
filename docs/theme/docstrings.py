"""Docstrings are plain text, written for `help`. This makes Markdown of them for the reference."""

import re
from typing import Any

from griffe import Extension, Object


class PlainText(Extension):
    def on_instance(self, *, obj: Object, **_: Any) -> None:
        if obj.docstring:
            text = obj.docstring.value
            # A line of names with an indented text below it is an entry of a list.
            text = re.sub(r"^(\w+(?:, \w+)*)\n {4}", r"\n`\1`\n:   ", text, flags=re.MULTILINE)
            parts = re.split(r"(`[^`]*`)", text)
            parts[::2] = [re.sub(r"([*\[\]_])", r"\\\1", part) for part in parts[::2]]
            obj.docstring.value = "".join(parts)
