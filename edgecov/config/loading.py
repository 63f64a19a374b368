"""Where settings come from: flags over EDGECOV_* variables over one TOML file over defaults."""

import difflib
import logging
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import EnvSettingsSource, SettingsError

from edgecov.config.settings import PREFIX, Settings, with_login_apart
from edgecov.errors import ConfigError
from edgecov.files import as_text, read_bytes
from edgecov.protocol.codec import first_fault
from edgecov.site.camera_types import CameraType

_COMMAND_VARIABLES = ("EDGECOV_CONFIG", "EDGECOV_SIM_")  # read by the command line, not here
_PATH_KEYS = [name for name, field in Settings.model_fields.items() if field.annotation == Path | None]
_SECRET_KEYS = [(name, f"{name}_file") for name in Settings.model_fields if f"{name}_file" in _PATH_KEYS]

_log = logging.getLogger(__name__)


def load_settings(config_file: Path | None = None, overrides: Mapping[str, object] | None = None) -> Settings:
    """`overrides` are the flags, where None or an empty list means "not given". Raises `ConfigError`."""
    flags = {key: value for key, value in (overrides or {}).items() if value not in (None, [], ())}
    layers = [
        (f"in {config_file}", _read_file(config_file) if config_file else {}),
        ("in the environment", _read_environment()),
        ("on the command line", flags),
    ]
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}
    for origin, layer in layers:
        _check_keys(layer, origin)
        try:
            _lay_over(values, with_login_apart(layer))
        except ConfigError as error:
            raise ConfigError(f"broker: {error} (set {origin})") from None
        origins |= dict.fromkeys(layer, origin)
    try:
        return Settings(**values)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        raise ConfigError(f"{first_fault(error)} (set {origins[key]})") from None


def settings_from_flags(config_file: Path | None, flags: Mapping[str, object]) -> Settings:
    """With those of a command's flags that are named like a setting."""
    return load_settings(config_file, {name: flags.get(name) for name in Settings.model_fields})


def _lay_over(values: dict[str, Any], layer: Mapping[str, Any]) -> None:
    for pair in _SECRET_KEYS:  # a secret given either way hides one given the other way further down
        if any(key in layer for key in pair):
            for key in pair:
                values.pop(key, None)
    _merge(values, layer)


def _merge(values: dict[str, Any], layer: Mapping[str, Any]) -> None:
    for key, value in layer.items():
        if isinstance(value, dict) and isinstance(values.get(key), dict):
            _merge(values[key], value)
        else:
            values[key] = value


def _read_file(path: Path) -> dict[str, Any]:
    content = read_bytes(path, what="the configuration", kind=ConfigError)
    try:
        values = tomllib.loads(as_text(content))
    except (UnicodeDecodeError, RecursionError):
        raise ConfigError(f"{path} is not a TOML file in UTF-8 or UTF-16") from None
    except ValueError as error:
        raise ConfigError(f"{path} is not valid TOML: {error}") from None

    def beside_file(name: object) -> object:
        if not isinstance(name, str):
            return name
        return path.absolute().parent / (Path(name).expanduser() if name.startswith("~/") else name)

    for key in values.keys() & _PATH_KEYS:
        values[key] = beside_file(values[key])
    if terrain := values.get("terrain"):
        names = terrain if isinstance(terrain, list) else [terrain]
        values["terrain"] = [name if name in ("flat", "hills") else beside_file(name) for name in names]
    if isinstance(background := values.get("background"), str) and background and "://" not in background:
        values["background"] = str(beside_file(background))
    if maps := values.get("map"):
        values["map"] = [beside_file(name) for name in (maps if isinstance(maps, list) else [maps])]
    return values


def _read_environment() -> dict[str, Any]:
    known = [PREFIX + key.upper() for key in Settings.model_fields]
    for variable in os.environ:
        name = variable.upper().partition("__")[0]
        if name.startswith(PREFIX) and name not in known and not name.startswith(_COMMAND_VARIABLES):
            # Only a near miss is fatal: container platforms add variables named after the service.
            if close := _closest(name.removeprefix(PREFIX).lower(), Settings.model_fields, cutoff=0.75):
                raise ConfigError(f"unknown variable {variable}; did you mean {PREFIX}{close.upper()}?")
            _log.warning("%s is not a setting, and is ignored", variable)
    try:
        return EnvSettingsSource(Settings)()
    except SettingsError:
        raise ConfigError(f"{PREFIX}TYPES and {PREFIX}COLUMNS must be JSON objects") from None


def _check_keys(layer: Mapping[str, Any], origin: str) -> None:
    tables: list[tuple[str, Mapping[str, Any], Iterable[str]]] = [("", layer, Settings.model_fields)]
    if isinstance(types := layer.get("types"), dict):
        tables += [
            (f"types.{name}.", table, CameraType.model_fields)
            for name, table in types.items()
            if isinstance(table, dict)
        ]
    for path, table, known in tables:
        for key in table:
            if key not in known:
                raise ConfigError(f"unknown setting {path + key!r} {origin}; {_advice(key, known)}")


def _advice(key: str, known: Iterable[str]) -> str:
    if key in Settings.model_fields:
        return "move it above the first [types.NAME] heading"
    if close := _closest(key.lower(), known, cutoff=0.6):
        return f"did you mean {close!r}?"
    return f"the known ones are {', '.join(known)}"


def _closest(word: str, known: Iterable[str], cutoff: float) -> str | None:
    return next(iter(difflib.get_close_matches(word, list(known), n=1, cutoff=cutoff)), None)
