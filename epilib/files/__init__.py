"""A tool: every reader of a user's file. It is private, and the core re-exports its readers.

A file is unpacked, decoded and split into columns (`common`), and then read as a network or as
timed contacts (`networks`), or as a case series (`cases`). It may import the core, and no tool.
"""
