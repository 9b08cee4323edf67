"""The tables of docs/performance.md. Each module's `table()` measures the block of its name."""


def figure(value: float, digits: int = 2) -> str:
    """`value` to so many significant digits, with no exponent: `12,000`, `3.0` or `0.046`."""
    mantissa = f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - int(mantissa.partition("e")[2]))
    return f"{float(mantissa):,.{decimals}f}"
