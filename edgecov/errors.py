"""The errors that edgecov raises on purpose. Each message is fit to show to a user as it is."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from numbers import Real
from typing import cast


class EdgecovError(Exception):
    """Base of them all. The command line exits with 1."""


class InputError(EdgecovError, ValueError):
    """A file, argument or site is unusable. The command line exits with 2."""


class ConfigError(InputError):
    """A setting is unknown or has an unusable value."""


class CameraError(InputError):
    """The site could be planned without some of its cameras. `faults` says why not with them, by id."""

    def __init__(self, faults: Mapping[str, str]) -> None:
        self.faults = faults
        names = [repr(name) for name in faults]
        super().__init__(f"{next(iter(faults.values()))} (for camera {listed(names, 5)})")


class MessageError(EdgecovError, ValueError):
    """An MQTT payload or topic is unusable. A service drops the message and carries on."""


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Put `source` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def explained(error: Exception) -> str:
    return str(error) if isinstance(error, EdgecovError) else repr(error)


def listed(names: Collection[str], most: int) -> str:
    return ", ".join(islice(names, most)) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def check_number(
    owner: str, name: str, value: object, low: float, high: float, *, whole: bool = False
) -> None:
    if not isinstance(value, float | int | Real) or not low <= cast(float, value) <= high:
        raise InputError(f"{owner}: {name} must be a number from {low:g} to {high:g}, not {value!r}")
    if whole and value % 1:
        raise InputError(f"{owner}: {name} must be a whole number, not {value!r}")


def missing_gis(what: str, error: ImportError) -> InputError:
    """For `what`, whose library could not be imported."""
    return InputError(
        f"{what} needs {error.name}, from the extra gis; in edgecov's folder, run: pip install '.[gis]'"
    )
