"""Finds undefined behaviour as a program runs, in the manner of Valgrind's memcheck.

Every register and byte of memory has a shadow, which says which of its bits are unset and where
they came from. Before each instruction, a step from semantics/ does to the shadows what the
instruction is about to do to the values. A shadow call stack checks the calling convention.
observer.py ties these to a run; docs/sanitizer.md has the rules.
"""
