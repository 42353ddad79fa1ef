"""Small services with no epidemiology in them: checks, types, the machine's limits, the disk.

Anything may import them. They import nothing else of `epilib`.
"""
