"""Two's-complement integers, as the target has them."""


def signed(number: int, bits: int = 32) -> int:
    """The number wrapped to the signed range of so many bits."""
    half = 1 << bits - 1
    return (number + half) % (2 * half) - half


def truncated_quotient(dividend: int, divisor: int) -> int:
    magnitude = abs(dividend) // abs(divisor)
    return magnitude if (dividend < 0) == (divisor < 0) else -magnitude
