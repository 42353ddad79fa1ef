"""A case series from a file. `_reading` has the reader that users call.

It may import `files.common`.
"""
