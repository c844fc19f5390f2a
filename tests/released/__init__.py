"""The promises of release 0.1.0 (89c13be), which every later release must keep.

A program written against it keeps working, and what was stored with it opens, whole. Later
releases may add arguments, fields, flags and keys. Where one of these tests fails, mend the
library: the tables and the stores here are never brought up to date.
"""
