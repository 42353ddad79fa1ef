"""The compiled loops: arrays in, arrays out, nothing else.

They may import each other, `_engine`, `_support` and the constants of `_runs`, but no model.
"""
