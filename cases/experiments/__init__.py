"""The claims of Zumbrun's paper, measured.

Each module has `measure()`, which the tests assert on, and `draw(data, ax)`.
`python -m cases.experiments` writes the figures of docs/methods.md.
"""
