"""Messages to bytes and back, in MessagePack or JSON. A payload's first byte tells which it is."""

import codecs
import re
from enum import StrEnum
from typing import Any, TypeVar

import msgpack
import pydantic_core
from pydantic import BaseModel, ValidationError

from edgecov.errors import MessageError
from edgecov.protocol.limits import MAX_NESTING, MAX_PAYLOAD_BYTES

Model = TypeVar("Model", bound=BaseModel)

_MSGPACK_MAP_HEADS = frozenset(bytes([head]) for head in (*range(0x80, 0x90), 0xDE, 0xDF))
_TOO_DEEP = f"nested more than {MAX_NESTING} levels deep"
_MAX_REASON_LENGTH = 160
_QUOTED_BYTES = (20, 12)  # before and after a fault in JSON
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


class Encoding(StrEnum):
    MSGPACK = "msgpack"
    JSON = "json"


def encoding_of(payload: bytes) -> Encoding:
    return Encoding.MSGPACK if payload[:1] in _MSGPACK_MAP_HEADS else Encoding.JSON


def encode(message: BaseModel, encoding: Encoding = Encoding.JSON) -> bytes:
    """Fields that are None are left out."""
    if encoding is Encoding.JSON:
        return message.model_dump_json(exclude_none=True).encode()
    return bytes(msgpack.packb(message.model_dump(mode="json", exclude_none=True)))


def decode(payload: bytes, model: type[Model], *, max_bytes: int = MAX_PAYLOAD_BYTES) -> Model:
    """The message in `payload`, or a `MessageError` with a short reason."""
    return validate(decode_map(payload, max_bytes=max_bytes), model)


def decode_map(payload: bytes, *, max_bytes: int = MAX_PAYLOAD_BYTES) -> dict[str, Any]:
    """The map in `payload`, checked for size and nesting but not against any model."""
    if len(payload) > max_bytes:
        raise MessageError(f"the payload has {len(payload):,} bytes; the limit is {max_bytes:,}")
    fields = _from_msgpack(payload) if encoding_of(payload) is Encoding.MSGPACK else _from_json(payload)
    _check_nesting(fields)
    return fields


def validate(fields: object, model: type[Model]) -> Model:
    """`fields` as a `model`, or a `MessageError` that names the first bad field."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise MessageError(first_fault(error)) from None


def first_fault(error: ValidationError) -> str:
    """One short line, such as "fov: should be a finite number". It never quotes the value."""
    fault = error.errors(include_url=False, include_context=False)[0]
    reason = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if fault["type"] == "missing":
        reason = "is missing"
    elif fault["type"] in ("float_type", "int_type") and _is_quoted_number(fault["input"]):
        reason += ", not text: leave out the quotes"
    field = ".".join(str(part) for part in fault["loc"])
    return (f"{field}: {reason}" if field else reason)[:_MAX_REASON_LENGTH]


def _is_quoted_number(value: object) -> bool:
    return isinstance(value, str) and len(value) < 40 and _NUMBER.fullmatch(value) is not None


def _text_near(text: bytes, error: ValueError) -> str:
    """The parser tells where it gave up only in its message."""
    if not (where := re.search(r"line (\d+) column (\d+)", str(error))):
        return ""
    line = b"".join(text.split(b"\n")[int(where[1]) - 1 : int(where[1])])
    column, (before, after) = int(where[2]), _QUOTED_BYTES
    return f", near {line[max(0, column - before) : column + after].decode(errors='replace')!r}"


def _from_json(payload: bytes) -> dict[str, Any]:
    # Editors put a byte-order mark in front, and C code often sends its string's final zero.
    text = payload.removeprefix(codecs.BOM_UTF8).rstrip(b"\0").strip()
    if not text.startswith(b"{"):
        raise MessageError("the payload is not a JSON or MessagePack map" if text else "the payload is empty")
    try:
        # NaN passes here so that the model can name the field that holds it.
        fields: dict[str, Any] = pydantic_core.from_json(text, allow_inf_nan=True, cache_strings=False)
    except ValueError as error:
        reason = _TOO_DEEP if "recursion" in str(error) else f"broken JSON: {error}{_text_near(text, error)}"
        raise MessageError(reason[:_MAX_REASON_LENGTH]) from None
    return fields


def _from_msgpack(payload: bytes) -> dict[str, Any]:
    try:
        # Unpacking allocates what each header claims. Skipping first proves the claims for free.
        scout = msgpack.Unpacker(max_buffer_size=len(payload))
        scout.feed(payload)
        scout.skip()
        fields: dict[str, Any] = msgpack.unpackb(payload, strict_map_key=False)
    except msgpack.OutOfData:
        raise MessageError("truncated MessagePack") from None
    except msgpack.ExtraData:
        raise MessageError("broken MessagePack: bytes follow the map") from None
    except msgpack.StackError:
        raise MessageError(_TOO_DEEP) from None
    except (ValueError, TypeError, OverflowError):
        raise MessageError("broken MessagePack") from None
    return fields


def _check_nesting(fields: dict[str, Any]) -> None:
    if {dict, list}.isdisjoint(map(type, fields.values())):
        return
    level: list[Any] = [fields]
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) is dict or type(child) is list
        ]
        if not level:
            return
    raise MessageError(_TOO_DEEP)
