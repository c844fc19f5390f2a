"""The doubled polar boundary-value method."""

from bvevans.methods.polar.method import Polar

__all__ = ["Polar"]
