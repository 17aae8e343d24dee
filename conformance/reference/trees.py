"""Walks and rebuilds syntax trees and checked trees."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from diybench.compiler.languages.common.nodes import Node as Record

Node = Any
"""A node, or a plain tuple of them."""
Path = tuple[int, ...]
"""The way from a root to a node, as an index into the fields or the tuple at each step."""


def _is_node(part: object) -> bool:
    return isinstance(part, Record) or type(part) is tuple


def _parts(node: Node) -> list[Any]:
    return list(node) if type(node) is tuple else node._values()


def children(node: Node) -> list[tuple[int, Node]]:
    return [(index, part) for index, part in enumerate(_parts(node)) if _is_node(part)]


def walk(root: Node) -> Iterator[tuple[Path, Node]]:
    """Each node before those inside it, and after those to its left."""
    pending: list[tuple[Path, Node]] = [((), root)]
    while pending:
        path, node = pending.pop()
        yield path, node
        pending += [((*path, index), child) for index, child in reversed(children(node))]


def nodes(root: Node) -> list[Node]:
    """The root and all inside it, the outermost first."""
    found = [root]
    for node in found:
        found += filter(_is_node, _parts(node))
    return found


def node_at(root: Node, path: Path) -> Node:
    for index in path:
        root = _parts(root)[index]
    return root


def replaced(root: Node, path: Path, new: Node) -> Node:
    ancestors = [root]
    for index in path:
        ancestors.append(_parts(ancestors[-1])[index])
    for ancestor, index in zip(reversed(ancestors[:-1]), reversed(path), strict=True):
        parts = _parts(ancestor)
        parts[index] = new
        new = _like(ancestor, parts)
    return new


def rewritten(root: Node, change: Callable[[Node], Node]) -> Node:
    """With `change` applied to each node, from the leaves up."""
    pending, mirrored = [root], []
    while pending:
        mirrored.append(pending.pop())
        pending += filter(_is_node, _parts(mirrored[-1]))
    done: list[Node] = []
    for node in reversed(mirrored):
        parts = [done.pop() if _is_node(part) else part for part in reversed(_parts(node))]
        done.append(change(_like(node, parts[::-1])))
    return done.pop()


def _like(node: Node, parts: list[Node]) -> Node:
    return tuple(parts) if type(node) is tuple else type(node)(*parts)
