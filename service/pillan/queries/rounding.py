"""Figures as the listings show them."""


def rounded(value: float | None, digits: int = 4) -> float | None:
    """Keep that many significant digits."""
    return None if value is None else float(f"{value:.{digits}g}")
