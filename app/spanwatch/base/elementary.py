"""Elementary functions as polynomials, good to 1e-10, but for `asin`, which is good to 2e-8.

A loop that calls the C library's cannot be vectorised, and runs five times slower. These are for
finite arguments. `exp` and `log` do not pass a NaN on, but `clip` and its like do.
"""

from math import pi

import numpy as np

from spanwatch.base.compiled import inlined

_LN_2 = 0.6931471805599453
# Adding this rounds a number to a whole one, which is left in the sum's lowest bits.
_ROUNDER = 1.5 * 2**52
_BITS_OF_ROUNDER = int(np.float64(_ROUNDER).view(np.int64))
_BITS_OF_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))


@inlined
def at_least(x: float, lowest: float) -> float:
    return lowest if x < lowest else x


@inlined
def at_most(x: float, highest: float) -> float:
    return highest if x > highest else x


@inlined
def clip(x: float, lowest: float, highest: float) -> float:
    return at_most(at_least(x, lowest), highest)


@inlined
def exp(x: float) -> float:
    """2^k·e^r, with Taylor's series for the small remainder r."""
    x = clip(x, -700.0, 700.0)
    rounded = x * (1 / _LN_2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN_2
    tail = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * tail))))
    k = np.float64(rounded).view(np.int64) - _BITS_OF_ROUNDER
    return series * float(np.int64((k + 1023) << 52).view(np.float64))


@inlined
def log(x: float) -> float:
    """For x = 2^k·m with m near 1: k·ln 2, and the series of 2·atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _BITS_OF_ROOT_HALF) >> 52
    m = float(np.int64(bits - (k << 52)).view(np.float64))
    s = (m - 1) / (m + 1)
    z = s * s
    series = s * (2 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9 + z * (2 / 11))))))
    return series + _LN_2 * (float(np.int64(k + _BITS_OF_ROUNDER).view(np.float64)) - _ROUNDER)


@inlined
def power(x: float, y: float) -> float:
    """For x of 0 or more, and y above 0."""
    return exp(y * log(at_least(x, 1e-300)))


@inlined
def log1p_over(x: float) -> float:
    """ln(1 + x) / x, which is 1 at 0."""
    u = 1 + x
    return log(u) / (u - 1) if u != 1 else 1.0


@inlined
def expm1_over(x: float) -> float:
    """(e^x - 1) / x, which is 1 at 0."""
    return (exp(x) - 1) / x if abs(x) > 0.01 else 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))


@inlined
def sin_cos(radians: float) -> tuple[float, float]:
    """Taylor's series of a quarter of the angle, which is then doubled twice."""
    turns = radians * (0.5 / pi)
    x = (turns - ((turns + _ROUNDER) - _ROUNDER)) * (pi / 2)
    z = x * x
    sin = x * (1 - z * (1 / 6 - z * (1 / 120 - z * (1 / 5040 - z * (1 / 362880 - z / 39916800)))))
    cos = 1 - z * (1 / 2 - z * (1 / 24 - z * (1 / 720 - z * (1 / 40320 - z * (1 / 3628800)))))
    sin, cos = 2 * sin * cos, 1 - 2 * sin * sin
    return 2 * sin * cos, 1 - 2 * sin * sin


@inlined
def asin(x: float) -> float:
    """For x from 0 to 1, to 2e-8: Abramowitz and Stegun, 4.4.46."""
    tail = 0.0308918810 + x * (-0.0170881256 + x * (0.0066700901 - x * 0.0012624911))
    series = 1.5707963050 + x * (
        -0.2145988016 + x * (0.0889789874 + x * (-0.0501743046 + x * tail))
    )
    return pi / 2 - float(np.sqrt(1 - x)) * series
