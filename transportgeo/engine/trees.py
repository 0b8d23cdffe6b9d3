"""Nested tuples, lists and dicts, as a model's state and its covariates may be."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

Tree = Any  # a leaf, None, or a tuple, list or dict of trees


def shape_of(tree: Tree) -> Tree:
    """What two trees must share for ``each`` to pair their leaves."""
    if isinstance(tree, Mapping):
        return {key: shape_of(branch) for key, branch in tree.items()}
    return [*map(shape_of, tree)] if isinstance(tree, (list, tuple)) else tree is None


def each(function: Callable[..., Any], tree: Tree, *others: Tree) -> Tree:
    """Apply a function to the leaves of trees of one shape."""
    if tree is None:
        return None
    if isinstance(tree, Mapping):
        return {key: each(function, tree[key], *(o[key] for o in others)) for key in tree}
    if isinstance(tree, (list, tuple)):
        leaves = [each(function, *group) for group in zip(tree, *others)]
        return type(tree)(*leaves) if hasattr(tree, "_fields") else type(tree)(leaves)
    return function(tree, *others)


def leaves(tree: Tree) -> list[Any]:
    """Every leaf, in order."""
    found: list[Any] = []
    each(found.append, tree)
    return found
