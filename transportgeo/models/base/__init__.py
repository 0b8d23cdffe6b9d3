"""The classes that users subclass."""

from transportgeo.models.base.model import Model

__all__ = ["Model"]
