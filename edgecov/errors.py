"""The errors that edgecov raises on purpose. Each message is fit to show to a user as it is."""

from numbers import Real


class EdgecovError(Exception):
    """Base of them all. The command line exits with 1."""


class InputError(EdgecovError, ValueError):
    """A file, argument or site is unusable. The command line exits with 2."""


class ConfigError(InputError):
    """A setting is unknown or has an unusable value."""


class MessageError(EdgecovError, ValueError):
    """An MQTT payload or topic is unusable. A service drops the message and carries on."""


def check_number(owner: str, name: str, value: object, low: float, high: float) -> None:
    if not isinstance(value, float | int | Real) or not low <= float(value) <= high:
        raise InputError(f"{owner}: {name} must be a number from {low:g} to {high:g}, not {value!r}")


def missing_gis(what: str, error: ImportError) -> InputError:
    """For `what`, whose library could not be imported."""
    return InputError(
        f"{what} needs {error.name}, from the extra gis; in edgecov's folder, run: pip install '.[gis]'"
    )
