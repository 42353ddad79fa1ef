"""One module for each model. Import the models from `epilib` itself.

A model checks its parameters and hands arrays to its loop in `_kernels`. Beside the models is
what they share: first cases, changes, rules and equations. They may import `networks`, `results`,
`reproduction`, `_runs`, `_engine` and `_support`.
"""
