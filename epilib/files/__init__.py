"""Every reader of a user's file. It is private: `networks.read` and `fitting.read_cases` call it.

A file is unpacked and decoded (`_loading`, `_sheets`), split into named columns (`_table`), and
then read as a network (`_graphs`) or as a case series (`_cases`).
"""
