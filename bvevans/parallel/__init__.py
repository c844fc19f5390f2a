"""Spreading independent work over the cores."""

from bvevans.parallel.threads import Workers, single_threaded_blas

__all__ = ["Workers", "single_threaded_blas"]
