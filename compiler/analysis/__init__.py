"""Analyses of the IR: control flow, dominators, loops, aliases, value ranges, the call graph."""
