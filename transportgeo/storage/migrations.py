"""What a model from a file of an earlier format needs, to be right in this release."""

from __future__ import annotations

from transportgeo.errors import warn
from transportgeo.models.base.estimator import Estimator
from transportgeo.models.transport_regression import TransportRegression
from transportgeo.models.wr import WR


def migrate(model: Estimator, version: int) -> None:
    """Before version 3, atoms were not opened. Estimates that name values must be found again."""
    names_values = isinstance(model, TransportRegression) or (
        isinstance(model, WR) and not model.paired_
    )
    if version >= 3 or not names_values or not model._data.openings:
        return
    dynamics, _, data = model._fit
    model._adopt(dynamics.estimate(data.window(0, data.n_train).coarse))
    warn(
        f"{model!r} was saved by a release that forecast the shares at atoms wrongly, so it has "
        "been estimated again from its saved data. Save it anew to keep that."
    )
