"""What any answer may say: that its request failed, or had fields that were ignored."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from edgecov.errors import EdgecovError, InputError, MessageError
from edgecov.protocol import api

Reply = Callable[[api.Response], None]

MAX_IGNORED = 10
_LISTED: dict[str, type[BaseModel]] = {
    "regions": api.RegionArguments,
    "obstacles": api.ObstacleArguments,
}  # in a what-if


class RefusalError(EdgecovError):
    def __init__(self, code: api.ErrorCode, reason: str) -> None:
        super().__init__(reason)
        self.code = code


def failure(request_id: str | int | None, error: Exception) -> api.Response:
    code: api.ErrorCode = "bad-request" if isinstance(error, InputError | MessageError) else "unavailable"
    if isinstance(error, RefusalError):
        code = error.code
    return api.Response(id=request_id, ok=False, error=str(error) or repr(error), code=code)


def naming_ignored(reply: Reply, fields: Mapping[str, Any], model: type[BaseModel]) -> Reply:
    """Unknown fields must pass, but a misspelt expiry would otherwise leave a region for ever, unnoticed."""
    unknown = (name[:64] for name in _unknown(fields, model) if name != "id")
    ignored = list(itertools.islice(unknown, MAX_IGNORED)) or None
    return lambda response: reply(response.model_copy(update={"ignored": ignored}))


def _unknown(fields: Mapping[str, Any], model: type[BaseModel]) -> Iterator[str]:
    for name, value in fields.items():
        if name not in model.model_fields:
            yield str(name)
        elif (item_model := _LISTED.get(name)) and isinstance(value, list):
            for index, item in enumerate(value):
                if isinstance(item, dict):
                    yield from (f"{name}.{index}.{inner}" for inner in _unknown(item, item_model))
