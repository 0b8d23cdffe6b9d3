"""The warnings that transportgeo gives. Bad input raises the built-in exceptions."""


class TransportWarning(UserWarning):
    """Base of every warning from transportgeo: the result is valid, but read it with care.

    Examples
    --------
    >>> import warnings
    >>> import transportgeo as tg
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", tg.TransportWarning)
    """


class DataWarning(TransportWarning):
    """Something in the data was left out, filled in or only partly covered.

    Examples
    --------
    >>> import transportgeo as tg
    >>> issubclass(tg.DataWarning, tg.TransportWarning)
    True
    """


class ConvergenceWarning(TransportWarning):
    """A fit stopped before it reached a minimum.

    Examples
    --------
    >>> import transportgeo as tg
    >>> issubclass(tg.ConvergenceWarning, tg.TransportWarning)
    True
    """
