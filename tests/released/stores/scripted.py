import numpy as np


def well(s):
    return lambda x, lam: [[0, 1], [lam + 1 - s * (s + 1) / np.cosh(x) ** 2, 0]]
