"""The parts of the week by which the US federal measures of reliability go (23 CFR 490)."""

from typing import NamedTuple


class Part(NamedTuple):
    """Some hours of one type of day."""

    name: str
    day_type: str
    from_hour: int
    to_hour: int
    days_a_week: int


PARTS = (
    Part("morning peak", "workdays", 6, 10, 5),
    Part("midday", "workdays", 10, 16, 5),
    Part("evening peak", "workdays", 16, 20, 5),
    Part("weekends", "weekends", 6, 20, 2),
)
"""The rest of every day is overnight."""
