"""The operations that a tape can hold, with their derivatives."""

import math

ADD, SUBTRACT, MULTIPLY, DIVIDE, SELECT, LESS, AT_MOST, EQUAL = range(8)
EXP, LOG, LOG1P, EXPM1, SQRT, POWER, SOFTPLUS, SIGMOID, TANH, LOG_GAMMA, ERFC = range(8, 19)
MAXIMUM, ERF, ERFCX, SIN, COS, ARCTAN = range(19, 25)


def operate(operation: int, a: float, b: float, condition: float) -> tuple[float, float, float]:
    """The result of one step, and its derivatives with respect to `a` and to `b`."""
    if operation == ADD:
        return a + b, 1.0, 1.0
    if operation == SUBTRACT:
        return a - b, 1.0, -1.0
    if operation == MULTIPLY:
        return a * b, b, a
    if operation == DIVIDE:
        inverse = 1 / b
        return a * inverse, inverse, -a * inverse * inverse
    if operation == SELECT:
        return (a, 1.0, 0.0) if condition != 0 else (b, 0.0, 1.0)
    if operation == LESS:
        return 1.0 if a < b else 0.0, 0.0, 0.0
    if operation == AT_MOST:
        return 1.0 if a <= b else 0.0, 0.0, 0.0
    if operation == EQUAL:
        return 1.0 if a == b else 0.0, 0.0, 0.0
    if operation == EXP:
        result = math.exp(a)
        return result, result, 0.0
    if operation == LOG:
        return math.log(a), 1 / a, 0.0
    if operation == LOG1P:
        return math.log1p(a), 1 / (1 + a), 0.0
    if operation == EXPM1:
        return math.expm1(a), math.exp(a), 0.0
    if operation == SQRT:
        result = math.sqrt(a)
        return result, 0.5 / result, 0.0
    if operation == POWER:
        result = a**b
        if a == 0 and 0 < b < 1:  # as a growth curve has at age zero, where nothing moves it
            return result, 0.0, 0.0
        return result, b * a ** (b - 1), result * math.log(a) if a > 0 else 0.0
    if operation == SOFTPLUS:
        small = math.exp(-abs(a))
        if a > 0:
            return a + math.log1p(small), 1 / (1 + small), 0.0
        return math.log1p(small), small / (1 + small), 0.0
    if operation == SIGMOID:
        small = math.exp(-abs(a))
        large = 1 / (1 + small)
        return large if a > 0 else small * large, small * large * large, 0.0
    if operation == TANH:
        result = math.tanh(a)
        return result, 1 - result * result, 0.0
    if operation == ERFC:
        return math.erfc(a), -2 / math.sqrt(math.pi) * math.exp(-a * a), 0.0
    if operation == MAXIMUM:  # which passes on a NaN in either
        return (a, 1.0, 0.0) if a >= b or a != a else (b, 0.0, 1.0)
    if operation == ERF:
        return math.erf(a), 2 / math.sqrt(math.pi) * math.exp(-a * a), 0.0
    if operation == ERFCX:
        if a < 25:
            result = math.exp(a * a) * math.erfc(a)
            return result, 2 * a * result - 2 / math.sqrt(math.pi), 0.0
        r = 0.5 / (a * a)  # beyond, erfc underflows, and the asymptotic series serves
        rest = -r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r * (1 - 9 * r)))) / math.sqrt(math.pi)
        return (1 / math.sqrt(math.pi) + rest) / a, 2 * rest, 0.0
    if operation == SIN:
        return math.sin(a), math.cos(a), 0.0
    if operation == COS:
        return math.cos(a), -math.sin(a), 0.0
    if operation == ARCTAN:
        return math.atan(a), 1 / (1 + a * a), 0.0
    # LOG_GAMMA. Its derivative is the digamma function: Abramowitz and Stegun 6.3.5 and 6.3.18.
    x, digamma = (a if a > 0 else math.nan), 0.0
    while x < 10:
        x, digamma = x + 1, digamma - 1 / x
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return math.lgamma(a), digamma + math.log(x) - 0.5 / x - series, 0.0
