"""From any file to a table of cells, and how a reader refuses, asks and warns.

It knows nothing of networks or cases, and imports only `_support`.
"""
