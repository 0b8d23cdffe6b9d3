"""The conventions of scikit-learn, without importing it."""

from __future__ import annotations

import inspect
from functools import cache, cached_property
from typing import Any


class NotFittedError(ValueError, AttributeError):
    """A fitted value was asked of a model that has not been fitted."""


class Settings:
    """scikit-learn's habits: the constructor only stores settings, and they can be read back."""

    @classmethod
    @cache
    def _defaults(cls) -> dict[str, Any]:
        defaults: dict[str, Any] = {}
        for kind in cls.__mro__[:-1]:
            if "__init__" in vars(kind):
                found = list(inspect.signature(vars(kind)["__init__"]).parameters.values())[1:]
                named = [p for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
                defaults = {**{p.name: p.default for p in named}, **defaults}
                if all(p.kind != p.VAR_KEYWORD for p in found):
                    break
        return defaults

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the settings that the constructor took.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.ATM(2).get_params()["p"]
        2
        """
        for name in self._defaults():
            if not hasattr(self, name):
                raise AttributeError(
                    f"{type(self).__name__}.__init__ must store each argument under its own "
                    f"name; add self.{name} = {name}."
                )
        return {name: getattr(self, name) for name in self._defaults()}

    def set_params(self, **settings: Any) -> Any:
        """Change settings and return the model, which must then be fitted again.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.ATM().set_params(kind="difference")
        ATM(kind='difference')
        """
        known = self._defaults()
        for name in settings.keys() - known.keys():
            raise ValueError(f"{type(self).__name__} has no setting {name!r}; it has {[*known]}.")
        self._forget()
        vars(self).update(settings)
        return self

    def _forget(self) -> None:
        """Drop the fitted values, and whatever was cached from them."""
        for name in list(vars(self)):
            cached = isinstance(getattr(type(self), name, None), cached_property)
            if cached or self._is_estimate(name):
                del vars(self)[name]

    def _is_estimate(self, name: str) -> bool:
        # A setting can end in an underscore too, as lambda_ must.
        return name.endswith("_") and name[0] != "_" and name not in self._defaults()

    def __getattr__(self, name: str) -> Any:
        if self._is_estimate(name) and not any(map(self._is_estimate, vars(self))):
            raise NotFittedError(f"This {type(self).__name__} is not fitted; call fit first.")
        return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        defaults = self._defaults()
        shown = {name: repr(getattr(self, name)) for name in defaults if hasattr(self, name)}
        changed = [f"{name}={text}" for name, text in shown.items() if text != repr(defaults[name])]
        return f"{type(self).__name__}({', '.join(changed)})"
