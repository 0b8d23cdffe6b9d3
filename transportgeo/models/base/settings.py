"""The conventions of scikit-learn, without importing it."""

from __future__ import annotations

import copy
import inspect
from functools import cache, cached_property
from typing import Any, TypeVar

ModelType = TypeVar("ModelType")
SettingsType = TypeVar("SettingsType", bound="Settings")


class NotFittedError(ValueError, AttributeError):
    """A fitted value was asked of a model that has not been fitted."""


class Settings:
    """scikit-learn's habits: the constructor only stores settings, and they can be read back."""

    @classmethod
    @cache
    def _defaults(cls) -> dict[str, object]:
        defaults: dict[str, object] = {}
        for kind in cls.__mro__[:-1]:
            if "__init__" in vars(kind):
                found = list(inspect.signature(vars(kind)["__init__"]).parameters.values())[1:]
                named = [p for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
                defaults = {**{p.name: p.default for p in named}, **defaults}
                if all(p.kind != p.VAR_KEYWORD for p in found):
                    break
        return defaults

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the settings that the constructor took; with ``deep``, those of models within too.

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
        settings = {name: getattr(self, name) for name in self._defaults()}
        for name, value in list(settings.items()):
            if deep and isinstance(value, Settings):
                settings |= {f"{name}__{key}": one for key, one in value.get_params().items()}
        return settings

    def set_params(self: SettingsType, **settings: object) -> SettingsType:
        """Change settings and return the model, which must then be fitted again.

        A name such as ``model__p`` reaches a setting of the model within.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.ATM().set_params(kind="difference")
        ATM(kind='difference')
        """
        known = self._defaults()
        own = {name: value for name, value in settings.items() if name in known}
        for name in sorted(settings.keys() - known.keys()):
            outer, _, inner = name.partition("__")
            within = own.get(outer, vars(self).get(outer))
            if outer not in known or not isinstance(within, Settings):
                raise ValueError(
                    f"{type(self).__name__} has no setting {name!r}; it has {[*known]}."
                )
            own[outer] = clone(within).set_params(**{inner: settings[name]})
        self._forget()
        vars(self).update(own)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return any(map(self._is_estimate, vars(self)))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags

        return Tags(None, TargetTags(required=False))

    def _forget(self) -> None:
        """Drop the fitted values, and whatever was cached from them."""
        for name in [name for name in vars(self) if self._is_estimate(name)]:
            del vars(self)[name]
        self._drop_derived()

    def _drop_derived(self) -> None:
        for name in self._derived():
            vars(self).pop(name, None)

    @classmethod
    @cache
    def _derived(cls) -> frozenset[str]:
        members = ((name, inspect.getattr_static(cls, name)) for name in dir(cls))
        return frozenset(name for name, member in members if isinstance(member, cached_property))

    def __setattr__(self, name: str, value: object) -> None:
        # The fitted attributes are the truth, so one that a subclass corrects takes effect.
        if name.endswith("_"):
            self._drop_derived()
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in self._derived()}

    def _is_estimate(self, name: str) -> bool:
        # A setting can end in an underscore too, as lambda_ must.
        return name.endswith("_") and name[0] != "_" and name not in self._defaults()

    def __getattr__(self, name: str) -> Any:
        if self._is_estimate(name) and not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted; call fit first.")
        return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        defaults = self._defaults()
        shown = {name: repr(getattr(self, name)) for name in defaults if hasattr(self, name)}
        changed = [f"{name}={text}" for name, text in shown.items() if text != repr(defaults[name])]
        return f"{type(self).__name__}({', '.join(changed)})"


def clone(model: ModelType) -> ModelType:
    """An unfitted model with the same settings."""
    if isinstance(model, Settings):
        model = copy.copy(model)
        model._forget()
    return copy.deepcopy(model)
