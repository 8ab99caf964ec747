"""The error for accuracy out of reach."""


class AccuracyError(ArithmeticError):
    """The tolerance cannot be met. The message says what stood in the way."""
