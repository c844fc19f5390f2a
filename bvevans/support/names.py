"""Names as they were typed.

Python folds the identifiers in its own source (NFKC), so that ϵ becomes ε, µ becomes μ and ℓ
becomes l. Here each spelling is a name of its own, and this file is where the two meet.
"""

import inspect
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from bvevans.errors import InputError, suggest

_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def folded(name: str) -> str:
    """What Python makes of it."""
    return unicodedata.normalize("NFKC", name)


def is_name(name: object) -> bool:
    """A word of any alphabet, perhaps with subscripts. In a formula, · is a product."""
    return isinstance(name, str) and name.translate(_SUBSCRIPTS).isidentifier() and "·" not in name


def stands_for(typed: str, name: str) -> bool:
    """Whether `typed` is `name` or an ornate form of it. A superscript may mean a power."""
    if unicodedata.normalize("NFC", typed) == unicodedata.normalize("NFC", name):
        return True
    raised = any(unicodedata.decomposition(c).startswith("<super>") for c in typed)
    return folded(typed) == name and not raised


def resolve(typed: str, known: Collection[str], elsewhere: Iterable[str] = ()) -> str | None:
    """The known name that is meant: the same, or else its only look-alike if it `stands_for` that.

    `elsewhere` has names that exist but cannot be used here, so they are never taken for another.
    """
    if typed in known:
        return typed
    plain, names = folded(typed), [*known, *elsewhere]
    # A derivative such as ϕ_x belongs to ϕ, and never to φ.
    ornate = {n for n in names if n != folded(n) and f"{plain}_".startswith(f"{folded(n)}_")}
    rivals = ornate | ({plain} if plain in known or plain in names else set())
    if len(rivals) != 1 or not typed.isidentifier():
        return None
    (name,) = rivals
    return name if name in known and stands_for(typed, name) else None


def advice(typed: str, known: Iterable[str]) -> str:
    """As `suggest`, but it spells out what the eye cannot tell apart."""
    names, plain = list(dict.fromkeys(known)), folded(typed)
    alike = [name for name in names if folded(name) == plain] or [
        name
        for name in names
        if f"{plain}_".startswith(f"{folded(name)}_") and not typed.startswith(name)
    ]
    if typed in alike:
        return f"{spelt(typed)} cannot be used here. Define it earlier, or among the parameters."
    if alike:
        return f"{spelt(typed)} is not {' or '.join(map(spelt, alike))}. Spell each name one way."
    return ("" if typed.isascii() else f"It is {spelt(typed)}. ") + suggest(typed, names)


def spelt(name: str) -> str:
    return f"'{name}' ({' '.join(f'U+{ord(c):04X}' for c in name)})"


def require_declared(complaint: str, given: Iterable[str], known: Iterable[str]) -> None:
    """`complaint` is the start of a sentence that ends with the name."""
    names = list(known)
    for name in given:
        if name not in names:
            raise InputError(f"{complaint} '{name}'. {advice(name, names)}")


def from_keywords(keywords: Mapping[str, Any], declared: Iterable[str]) -> dict[str, Any]:
    """Keyword arguments under their declared names, whichever spelling Python folded into them."""
    free, found = [name for name in declared if name == folded(name) or name not in keywords], {}
    for keyword, value in keywords.items():
        meant = [name for name in free if folded(name) == keyword]
        if len(meant) > 1:
            raise InputError(
                f"As a keyword, Python does not tell {' from '.join(map(spelt, meant))}. Pass a "
                f"dictionary instead, as in {{'{meant[-1]}': {value!r}}}."
            )
        found[meant[0] if meant else keyword] = value
    return found


def call_by_name(function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """The function's own arguments were folded when Python read its source."""
    if all(name == folded(name) for name in values):
        return function(**values)
    arguments = inspect.signature(function).parameters
    keywords = {name: folded(name) if folded(name) in arguments else name for name in values}
    for keyword in keywords.values():
        if len(clash := [name for name in values if keywords[name] == keyword]) > 1:
            raise InputError(
                f"Among the arguments of a function, Python does not tell "
                f"{' from '.join(map(spelt, clash))}. Rename one, or let it take **parameters alone."
            )
    return function(**{keywords[name]: value for name, value in values.items()})
