"""How a long-running command begins."""

from collections.abc import Mapping
from pathlib import Path

from edgecov.cli.logs import configure_logging
from edgecov.config import Settings, settings_from_flags


def start_up(config: Path | None, flags: Mapping[str, object], default_log_level: str = "info") -> Settings:
    """The settings, with the flags that are named like one laid over them; and logging as they say."""
    settings = settings_from_flags(config, flags)
    level = settings.log_level if "log_level" in settings.model_fields_set else default_log_level
    configure_logging(settings.log_format, level)
    if flags.get("node_passwords"):  # the settings may be a gateway's, whose login is not the nodes' to read
        return settings.model_copy(update=dict.fromkeys(("username", "password", "password_file")))
    return settings
