"""The same wave in other units, and in another place."""

import re
from dataclasses import dataclass

import numpy as np

import bvevans as bv


@dataclass(frozen=True)
class Units:
    """What 1 of the plain problem is in the new units. The wave is moved by `shift` plain lengths."""

    time: float = 1.0
    length: float = 1.0
    sizes: tuple[float, ...] = (1.0,)
    factors: tuple[float, ...] = (1.0,)  # of the equations
    shift: float = 0.0

    def x(self, plain):
        return self.length * (plain + self.shift)

    def size(self, index):
        return self.sizes[index % len(self.sizes)]

    def text(self, source, names):
        def word(found):
            name, _, axes = found[0].partition("_")
            if name in names:
                time = self.time ** axes.count("t")
                factor = time * self.length ** len(axes.replace("t", ""))
                return f"({found[0]} * {factor / self.size(names.index(name))!r})"
            return {
                "x": f"((x - {self.x(0.0)!r}) / {self.length!r})",
                "y": f"(y / {self.length!r})",
                "dx": f"{self.length!r} * dx",
                "lap": f"{self.length**2!r} * lap",
            }.get(found[0], found[0])

        return re.sub(r"\b[A-Za-z]\w*", word, str(source))

    def rows(self, sources, names, factor=1.0):
        return [
            " = ".join(
                f"{factor * self.factors[i % len(self.factors)]!r} * ({self.text(side, names)})"
                for side in str(source).split("=")
            )
            for i, source in enumerate(sources)
        ]

    def wave(self, unknowns, *, pde=None, law=None, parameters=None, **description):
        """`law` is the density, the fluxes and the viscous fluxes. States and shapes are lists or maps."""
        names = unknowns.split()
        if pde:
            equations = bv.PDE(self.rows(pde, names), names, parameters=parameters)
        else:
            fluxes, viscous = ([self.rows(f, names, self.length) for f in part] for part in law[1:])
            equations = bv.ConservationLaw(
                names,
                density=self.rows(law[0], names, self.time),
                fluxes=fluxes,
                viscous_fluxes=viscous,
                parameters=parameters,
            )
        for key, value in description.items():
            if key in ("speed", "speed_guess"):
                description[key] = value * self.length / self.time
            elif key == "period":
                description[key] = value * self.length
            elif key == "data":
                columns = [self.size(i) * column for i, column in enumerate(value[1])]
                description[key] = self.x(value[0]), np.array(columns)
            elif key != "modes":
                entries = (
                    value.items() if isinstance(value, dict) else zip(names, value, strict=True)
                )
                description[key] = {
                    name: f"{self.size(names.index(name))!r} * ({self.text(entry, names)})"
                    for name, entry in entries
                }
        return bv.Wave(equations, **description)
