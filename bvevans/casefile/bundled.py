"""The cases that come with the package."""

from pathlib import Path

from bvevans.casefile.systems import python_file
from bvevans.casefile.table import Table
from bvevans.errors import InputError, choose


def bundled_cases() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def copy_case(name: str, target: Path | None) -> list[Path]:
    """Copy a bundled case, and any Python file that it names. Nothing is overwritten."""
    source = choose("bundled case", name, bundled_cases())
    if target is None or target.is_dir():
        target = (target or Path()) / source.name
    copies = {target if target.suffix else target.with_suffix(".toml"): source}
    script = python_file(Table.read(source))
    if script:
        there = target.parent / script.name
        if not there.is_file() or there.read_bytes() != script.read_bytes():
            copies[there] = script
    for path in copies:
        if path.exists():
            raise InputError(f"{path} exists already. Choose another place, or remove it first.")
    for path, original in copies.items():
        try:
            with path.open("xb") as file:
                file.write(original.read_bytes())
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Choose another place."
            ) from None
    return list(copies)
