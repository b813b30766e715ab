"""Numbers as people say them."""


def amount(kilo: float, unit: str) -> str:
    """A number of kilo-somethings with the prefix that suits it.

    >>> amount(1234.56, "Wh"), amount(45678, "W")
    ('1,234.6 kWh', '45.7 MW')
    """
    for prefix, size in (("G", 1e6), ("M", 1e3)):
        if abs(kilo) >= 10 * size:
            return f"{kilo / size:,.1f} {prefix}{unit}"
    return f"{kilo:,.1f} k{unit}"


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "meter"), counted(1200, "meter")
    ('1 meter', '1,200 meters')
    """
    return f"{number:,} {noun}{'s' * (int(number) != 1)}"
