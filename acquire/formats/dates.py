"""Dates and times as instruments spell them."""

import re
import unicodedata
from datetime import datetime, timedelta

# The first letters of the months in English, German, French, Italian, Spanish, Portuguese and Dutch.
_MONTHS = (
    "jan gen ene",
    "feb fev",
    "mar mrz mrt maa mae",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_CLOCK = re.compile(r"(\d{1,2})[:.h](\d{1,2})(?:[:.m](\d{1,2}(?:[.,]\d{1,9})?))?\s*([ap])?", re.IGNORECASE)
_PACKED_CLOCK = re.compile(r"(\d\d)(\d\d)(\d\d(?:[.,]\d{1,9})?)()")


def parse_moment(date: str, time: str = "") -> datetime | None:
    """The moment, or None if the date makes no sense. Where day and month could be swapped, the day is first."""
    try:
        return datetime(*_year_month_day(date[:64])) + _time_of_day(time[:64])
    except (ValueError, OverflowError):
        return None


def from_day_of_year(year: int, day: int, hour: int, minute: int, second: int) -> datetime | None:
    """The moment that a binary header gives, or None if it is unset or impossible."""
    year = full_year(year)
    if not (1900 < year < 2200 and 1 <= day <= 366 and 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        return None
    return datetime(year, 1, 1) + timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second)


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


def _year_month_day(text: str) -> tuple[int, int, int]:
    plain = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
    numbers = re.findall(r"\d+", plain)
    if month := _named_month(plain):
        day, year = numbers[:2]
        if len(day) == 4:
            day, year = year, day
        return full_year(int(year)), month, int(day)
    if numbers and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    first, second, third = (int(number) for number in numbers[:3])
    if len(numbers[0]) == 4:
        return first, second, third
    return (full_year(third), first, second) if second > 12 else (full_year(third), second, first)


def _named_month(text: str) -> int | None:
    for word in re.findall(r"[a-z]{3,}", text):
        for month, beginnings in enumerate(_MONTHS, 1):
            if word.startswith(tuple(beginnings.split())):
                return month
    return None


def _time_of_day(text: str) -> timedelta:
    match = _PACKED_CLOCK.match(text.strip()) or _CLOCK.search(text)
    if not match:
        return timedelta()
    hour, minute, second, half = match.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    return timedelta(hours=hours, minutes=int(minute), seconds=float(second.replace(",", ".") or 0))
