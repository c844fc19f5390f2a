"""What a solver is."""


class Solver:
    name: str
