"""How distances, geodesics and barycentres hand over to objects in several dimensions."""

from __future__ import annotations

from typing import Any

from transportgeo.algebra.distributions.base import DistributionBase
from transportgeo.algebra.maps.base import MapBase


class Joint:
    """A law or a map in several dimensions, which has its own formulas."""

    def _barycenter(self, members: Any, weights: Any) -> Any:
        raise NotImplementedError


def refuse_the_line(item: object) -> None:
    """Say how to convert a law or a map of the line that has met one in several dimensions."""
    if isinstance(item, DistributionBase):
        raise TypeError(
            f"A {type(item).__name__} is on the line, and does not mix with a Gaussian or an "
            "AffineMap; take gaussian.marginal(k), or build Gaussian(mu.mean(), mu.var())."
        )
    if isinstance(item, MapBase):
        raise TypeError(
            f"A {type(item).__name__} is on the line, and does not mix with a Gaussian or an "
            "AffineMap; take gaussian.marginal(k), or build AffineMap(matrix, shift)."
        )


def are_joint(*items: object) -> bool:
    """Whether these are in several dimensions. If one is, all must be, and of one type."""
    kind = next((type(item) for item in items if isinstance(item, Joint)), None)
    if kind is None:
        return False
    for item in items:
        if not isinstance(item, kind):
            refuse_the_line(item)
            raise TypeError(
                f"{type(item).__name__} does not mix with {kind.__name__} here; give only "
                "Gaussians, which Gaussian.from_samples makes from observations."
            )
    return True


def are_joint_laws(mu: object, nu: object) -> bool:
    """Whether both are laws in several dimensions."""
    return are_joint(mu, nu) and not callable(mu)


def first_joint(members: object) -> Joint | None:
    """The batch itself, or the first of a list, if what is to be averaged is not on the line."""
    if isinstance(members, list | tuple):
        return members[0] if are_joint(*members) else None
    return members if isinstance(members, Joint) else None
