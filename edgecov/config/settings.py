"""Every setting, with its default and its check."""

import json
import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, PydanticBaseSettingsSource, SettingsConfigDict

from edgecov.camera.limits import MAX_HEIGHT, MAX_REVISIT, MAX_STOPS
from edgecov.errors import ConfigError
from edgecov.protocol.topics import Topics, name_fault
from edgecov.site.camera_types import DORI_PX_PER_M, CameraType
from edgecov.site.limits import MAX_CAMERAS
from edgecov.site.schedule import zone
from edgecov.transport.settings import DEFAULT_URL, BrokerSettings, read_secret, split_url

EMBEDDED = "embedded"

PREFIX = "EDGECOV_"


class Settings(BaseSettings):
    """`Settings(...)` takes only its arguments; `load_settings` also reads the file and the environment."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX,
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    broker: str = DEFAULT_URL
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    tls_insecure: bool = False
    max_packet_size: int | None = Field(default=None, ge=4096)
    max_publish_rate: float | None = Field(default=None, ge=10)

    site: str = "default"
    map: Annotated[tuple[Path, ...], NoDecode] = ()
    timezone: str | None = None
    terrain: Annotated[tuple[Path, ...], NoDecode] = ()
    terrain_unit: Literal["m", "ft", "dm", "cm"] | None = None
    terrain_nodata: float | None = None
    camera_height: float | None = Field(default=None, ge=0, le=MAX_HEIGHT)
    declination: float | None = Field(default=None, ge=-180, le=180)
    drawing_unit: Literal["mm", "cm", "m", "in", "ft"] | None = None
    target_height: float = Field(default=0.0, ge=0, le=MAX_HEIGHT)
    columns: dict[str, str] = Field(default_factory=dict)
    crs: str | None = None
    file_encoding: str | None = None
    background: str | None = None
    background_attribution: str | None = None
    types: dict[str, CameraType] = Field(default_factory=dict)

    stops: int | None = Field(default=None, ge=1, le=MAX_STOPS)
    revisit: float | None = Field(default=None, ge=0.1, le=MAX_REVISIT)
    budget: float = Field(default=1.0, gt=0, le=3600)
    quiet_budget: float = Field(default=30.0, ge=0, le=3600)
    algorithm: Literal["swarm", "pso", "pfcea"] = "swarm"
    turn_cost: float = Field(default=0.04, ge=0, le=1)
    aim_tolerance: float = Field(default=15.0, ge=1, le=90)
    max_nodes: int = Field(default=20_000, ge=1, le=MAX_CAMERAS)
    state: Path | None = None

    web: str = "127.0.0.1:8080"
    web_token: SecretStr | None = None
    web_token_file: Path | None = None
    home_assistant: bool = False
    home_assistant_prefix: str = "homeassistant"

    onvif_username: str | None = None
    onvif_password: SecretStr | None = None
    onvif_password_file: Path | None = None
    onvif_logins: Path | None = None
    onvif_ca_file: Path | None = None
    onvif_rest: float = Field(default=300.0, ge=1, le=86_400)

    log_format: Literal["plain", "json"] = "plain"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return (init_settings,)

    @model_validator(mode="before")
    @classmethod
    def _take_login_from_url(cls, values: dict[str, Any]) -> dict[str, Any]:
        """So that `broker` is always safe to show."""
        return with_login_apart(values)

    @field_validator("map", "terrain", mode="before")
    @classmethod
    def _listed(cls, paths: object) -> object:
        """A variable holds a JSON list, or paths joined as in PATH."""
        if isinstance(paths, str):
            return json.loads(paths) if paths.startswith("[") else paths.split(os.pathsep)
        return [paths] if isinstance(paths, Path) else paths

    @field_validator("columns", mode="before")
    @classmethod
    def _paired(cls, pairs: object) -> object:
        """Flags give a list of FIELD=NAME."""
        if not isinstance(pairs, list | tuple):
            return pairs
        columns: dict[str, str] = {}
        for pair in pairs:
            field, _, header = str(pair).partition("=")
            if not header.strip():
                raise ValueError(f"--column {pair!r} should be FIELD=NAME, such as lat=Breite")
            if columns.setdefault(field, header) != header:
                raise ValueError(f"--column names two columns for {field!r}")
        return columns

    @field_validator("algorithm", "log_format", "log_level", mode="before")
    @classmethod
    def _any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("types", mode="before")
    @classmethod
    def _dori_in_any_case(cls, types: object) -> object:
        if not isinstance(types, dict):
            return types
        return {name: _with_dori_level(name, table) for name, table in types.items()}

    @field_validator("site")
    @classmethod
    def _check_site(cls, site: str) -> str:
        return Topics(site).site

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str | None) -> str | None:
        return name if name is None else zone(name).key

    @field_validator("web")
    @classmethod
    def _check_web(cls, web: str) -> str:
        _split_web(web)
        return web

    @field_validator("home_assistant_prefix")
    @classmethod
    def _check_prefix(cls, prefix: str) -> str:
        for level in prefix.split("/"):
            if fault := name_fault(level):
                raise ValueError(f"a level of the topic {fault}")
        return prefix

    @property
    def embedded(self) -> bool:
        return self.broker == EMBEDDED

    @property
    def web_address(self) -> tuple[str, int] | None:
        """The host and port of the live map; None when it is off."""
        return _split_web(self.web)

    def broker_settings(self) -> BrokerSettings:
        """Reads the password file. An `EmbeddedBroker` has `settings` of its own."""
        if self.embedded:
            raise ConfigError("only a gateway can embed a broker; give the URL that it printed")
        names = ("username", "password_file", "ca_file", "cert_file", "key_file", "tls_insecure")
        password = secret(self.password, None)
        return BrokerSettings(self.broker, password=password, **{name: getattr(self, name) for name in names})

    def reading_options(self) -> dict[str, Any]:
        """For `read_map` and `read_site`."""
        names = ("types", "timezone", "terrain", "terrain_unit", "target_height", "columns", "crs")
        options = {
            name: getattr(self, name)
            for name in (*names, "stops", "revisit", "terrain_nodata", "declination", "drawing_unit")
        }
        return {"encoding": self.file_encoding, **options}

    def read_web_token(self) -> str | None:
        return secret(self.web_token, self.web_token_file, "token")


def secret(given: SecretStr | None, file: Path | None, what: str = "password") -> str | None:
    return given.get_secret_value() if given else read_secret(file, what) if file else None


def _with_dori_level(name: str, table: object) -> object:
    if not (isinstance(table, dict) and isinstance(level := table.get("px_per_m"), str)):
        return table
    level = level.strip().lower()
    if level not in DORI_PX_PER_M and not level[:1].isdigit():
        raise ValueError(f"{name}.px_per_m should be a number, or detect, observe, recognise or identify")
    return {**table, "px_per_m": level}


def with_login_apart(values: dict[str, Any]) -> dict[str, Any]:
    url = values.get("broker")
    if not isinstance(url, str) or url == EMBEDDED:
        return values
    address, username, password = split_url(url)
    login = {"username": username, "password": password}
    return {**values, "broker": address.url, **{key: value for key, value in login.items() if value}}


def _split_web(web: str) -> tuple[str, int] | None:
    if web == "off":
        return None
    host, _, port = web.rpartition(":")
    if not (port.isdecimal() and int(port) < 65_536) or "/" in host:
        raise ValueError("should be HOST:PORT, such as 127.0.0.1:8080, or 'off'")
    return host.strip("[]") or "127.0.0.1", int(port)
