"""What makes a run fast: compiling, the random generator, threads, and an experiment's jobs.

It may import `_support`. Only `jobs`, which runs models, also imports them and their networks.
"""
