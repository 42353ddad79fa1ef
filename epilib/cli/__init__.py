"""A private tool: the ``epilib`` command. `_main` parses it and calls one of these.

run     `_batch`, with `_parameters` and `_publishing`
report  `_export`, with `_hand_in`, `_variables` and `_page`
grade   `_grading`. `_collecting` and `_archives` sort the download; a `_submission` runs for
        each student, with `_credit`; `_feedback` writes the pages

`_runner` runs a notebook for the first two. `init` and `data` are a few lines each, in `_main`.
It may import the core, `tutor`, and `files.common` for the readers' limits.
"""
