"""Networks and timed contacts from a file. `_reading` has the two readers that users call.

It may import `files.common` and `epilib.networks`.
"""
