"""Thermal resistances within a cable: IEC 60287-2-1 section 2.1, with clause 3 for its figures."""

from collections.abc import Sequence
from math import log, pi, sqrt

from numpy.polynomial.polynomial import polyval

# For Y at its lowest, middle and highest: coefficients in X.
_BELTED = {
    2: [
        (1.06019, -0.0671778, 0.0179521),
        (1.06798, -0.0651648, 0.0158125),
        (1.06700, -0.0557156, 0.0123212),
    ],
    3: [
        (1.09414, -0.0944045, 0.0234464),
        (1.09605, -0.0801857, 0.0176917),
        (1.09831, -0.0720631, 0.0145909),
    ],
}
_ROUND_THIN = [
    (0.998095, -0.123369, 0.0202620, -0.00141667),
    (0.999452, -0.0896589, 0.0120239, -0.000722228),
    (0.997976, -0.0528571, 0.00345238),
]
_ROUND_THICK = [
    (0.824160, -0.0288721, 0.000928511, -0.0000137121),
    (0.853348, -0.0246874, 0.000966967, -0.0000159967),
    (0.883287, -0.0153782, 0.000260292),
]
_SECTOR_THIN = [
    (1.00169, -0.0945, 0.00752381),
    (1.00171, -0.0769286, 0.00535714),
    (1.00117, -0.0752143, 0.00533334),
]
_SECTOR_THICK = [
    (0.811646, -0.0238413, 0.000994933, -0.0000155152),
    (0.833598, -0.0223155, 0.000978956, -0.0000158311),
    (0.842875, -0.0227255, 0.00105825, -0.0000177427),
]
_FILLER = {
    "lower": [(0.000202380, 2.03214, -21.6667), (0.0126529, 1.101, -4.56104, 11.5093)],
    "upper": [(0.00022619, 2.11429, -20.4762), (0.0142108, 1.17533, -4.49737, 10.6352)],
}


def layer(resistivity: float, inner: float, outer: float) -> float:
    """2.1.1.1, 2.1.2.1, 2.1.3 and 2.2.7.2: any concentric layer."""
    return resistivity / (2 * pi) * log(outer / inner)


def belted_factor(cores: int, diameter: float, between: float, to_sheath: float) -> float:
    """3.1.1 and 3.1.2: G for round conductors, from the insulation's two thicknesses."""
    X, Y = to_sheath / diameter, 2 * to_sheath / between - 1
    _within("the insulation to the sheath over the conductor's diameter", X, 0, 3)
    _within("the belt's thickness over a core's insulation", Y, 0, 1)
    if cores == 2:
        alpha = 1 / (1 + X / (1 + X / (1 + Y))) ** 2
        beta = alpha * (X / (1 + Y) - 0.5) / (X / (1 + Y) + 1.5)
    else:
        reach = 2 / sqrt(3) * (1 + 2 * X / (1 + Y))
        alpha = 1 / (1 + 2 * X / (1 + reach)) ** 3
        beta = alpha * (reach - 3) / (reach + 3)
    M = log((1 - alpha * beta + sqrt((1 - alpha**2) * (1 - beta**2))) / (alpha - beta))
    return M * _quadratic(_BELTED[cores], X, Y)


def sector_factor(cores: int, diameter: float, between: float, radius: float, belt: float) -> float:
    """2.1.1.2.2 and 2.1.1.2.5: G, from the radius that circumscribes the conductors."""
    d_x, t, r_1, d_a = diameter, between, radius, belt
    F = 1 + (2.2 if cores == 2 else 3) * t / (2 * pi * (d_x + t) - t)
    return cores * F * log(d_a / (2 * r_1))


def screening_factor(sector: bool, screen_share: float, insulation_share: float) -> float:
    """3.1.3 and 3.1.4: K, from their X and Y."""
    X, Y = screen_share, insulation_share
    _within("the screening factor's X", X, 0, 25)
    _within("a core's insulation over the conductor's diameter", Y, 0.2, 1)
    if sector and X <= 3:
        low, high = (float(polyval(X, terms)) for terms in _SECTOR_THIN[:2])
        return low + 2.5 * (min(Y, 0.6) - 0.2) * (high - low)
    thin, thick = (_SECTOR_THIN, _SECTOR_THICK) if sector else (_ROUND_THIN, _ROUND_THICK)
    return _quadratic(thin if X <= 6 else thick, X, 1.25 * Y - 0.25)


def oil_filled(resistivity: float, diameter: float, insulation: float, metal_tape: bool) -> float:
    """2.1.1.4.1 and 2.1.1.4.2: T1 with oil ducts between the cores."""
    share = diameter / (diameter + 2 * insulation)
    return resistivity * (0.35 * (0.923 - share) if metal_tape else 0.358 * (1 - share))


def oil_clearance(core: float, sheath_inside: float) -> float:
    """The first term of 2.1.1.4.3, for cores without fillers or ducts."""
    D_c, t_g = core, max(0.5 * (sheath_inside - 2.16 * core), 0)
    return float(475 / D_c**1.74 * (t_g / D_c) ** 0.62)


def filler(resistivity: float, bedding_share: float, curve: str) -> float:
    """2.1.2.2 and 3.1.5: T2 of SL and SA cables."""
    _within("the bedding's thickness over a core's diameter", bedding_share, 0, 0.15)
    return resistivity / 3 * float(polyval(bedding_share, _FILLER[curve][bedding_share > 0.03]))


def _quadratic(rows: Sequence[Sequence[float]], X: float, Z: float) -> float:
    low, middle, high = (float(polyval(X, terms)) for terms in rows)
    return low + Z * (4 * middle - 3 * low - high) + 2 * Z**2 * (low - 2 * middle + high)


def _within(name: str, value: float, low: float, high: float) -> None:
    if not low - 0.02 <= value <= high + 0.02 * high:
        raise ValueError(f"{name} is {value:.3g}, and IEC 60287-2-1 covers {low:g} to {high:g}")
