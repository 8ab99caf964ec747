"""The error for accuracy out of reach."""

from derive.stored import stored


@stored
class AccuracyError(ArithmeticError):
    """The tolerance cannot be met. The message says what stood in the way."""

    __module__ = "numeric"  # for tools that pickle exceptions in their own way, as Dask does
