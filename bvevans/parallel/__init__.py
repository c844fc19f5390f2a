"""Spreading independent work over the cores."""

from bvevans.parallel.threads import Workers, core_count, single_threaded_blas

__all__ = ["Workers", "core_count", "single_threaded_blas"]
