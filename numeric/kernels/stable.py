"""The functions that generated source calls. Each takes arrays, or balls that carry their error."""

from numeric.kernels.arithmetic.ball import where
from numeric.kernels.arithmetic.elementary import (
    absolute,
    cos,
    equal,
    exp,
    expm1,
    exprel,
    floor,
    less,
    less_equal,
    log,
    log1p,
    logrel,
    maximum,
    minimum,
    nearby,
    power,
    sin,
    sqrt,
)
from numeric.kernels.arithmetic.special import (
    beta_series,
    erf,
    erfc,
    erfcx,
    gamma_density,
    gamma_hazard,
    gammainc,
    gammaincc,
    library,
    log_gammaincc,
    log_ndtr,
)
from numeric.kernels.arithmetic.transforms import convolution, responses

__all__ = [
    "absolute", "beta_series", "convolution", "cos", "equal", "erf", "erfc", "erfcx", "exp", "expm1", "exprel",
    "floor", "gamma_density", "gamma_hazard", "gammainc", "gammaincc", "less", "less_equal", "library", "log",
    "log1p", "log_gammaincc", "log_ndtr", "logrel", "maximum", "minimum", "nearby", "power", "responses", "sin",
    "sqrt", "where",
]
