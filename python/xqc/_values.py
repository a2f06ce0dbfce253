"""The standard library's values, to and from their lexical forms in XML Schema."""

import numbers
import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal

_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")


def from_lexical(type_name: str, text: str) -> object:
    """What Python has no class for, such as a year before 1, stays text."""
    try:
        match type_name:
            case "decimal":
                return Decimal(text)
            case "integer":
                return int(Decimal(text))
            case "date":
                return date.fromisoformat(re.sub(r"(Z|[+-]\d\d:\d\d)$", "", text))
            case "dateTime":
                return datetime.fromisoformat(_plain(text))
            case "time":
                return time.fromisoformat(_plain(text))
            case "dayTimeDuration" if found := _DURATION.fullmatch(text):
                days, hours, minutes, seconds = (Decimal(part or 0) for part in found.groups()[1:])
                total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
                return timedelta(microseconds=int(total * 10**6)) * (-1 if found[1] else 1)
    except (ValueError, OverflowError):
        pass
    return text


def _plain(text: str) -> str:
    """Python 3.10 reads neither `Z` nor any number of digits but 3 and 6."""
    return re.sub(r"\.\d+", lambda found: found[0][:7].ljust(7, "0"), text).replace("Z", "+00:00")


def to_lexical(value: object) -> tuple[str, str]:
    """The name of the value's type, and its text."""
    match value:
        case Decimal():
            return "decimal", f"{value:f}"
        case numbers.Integral():
            return "integer", f"{Decimal(int(value)):f}"
        case numbers.Real():
            return "double", repr(float(value)).replace("inf", "INF").replace("nan", "NaN")
        case datetime():
            return "dateTime", value.isoformat()
        case date():
            return "date", value.isoformat()
        case time():
            return "time", value.isoformat()
        case timedelta():
            size, sign = abs(value), "-" if value < timedelta() else ""
            return "dayTimeDuration", f"{sign}P{size.days}DT{size.seconds}.{size.microseconds:06}S"
    raise TypeError(f"a query cannot take a value of the type `{type(value).__name__}`")
