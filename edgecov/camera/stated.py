"""The fields of a camera as a pydantic model, for the messages and settings that may state any of them."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    create_model,
)

from edgecov.camera import presets
from edgecov.camera.description import FIELDS


def _whole(value: object) -> object:
    """Lua, and some JSON libraries, can only write 7 as 7.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


WHOLE = BeforeValidator(_whole)
_ANGLES = {
    axis: {"type": "number", "minimum": low, "maximum": high} for axis, (low, high) in presets.SPANS.items()
}
_PRESET = {
    "type": "object",
    "properties": {"name": {"type": "string"}, **_ANGLES},
    "required": ["name", "azimuth"],
}
_Presets = Annotated[
    Any,
    PlainValidator(presets.read_presets),
    PlainSerializer(lambda given: given and presets.as_mappings(given)),
    WithJsonSchema({"type": "array", "items": _PRESET}),
]
_KINDS = {int: Annotated[int, WHOLE], presets.Preset: _Presets}


def declared(name: str, default: Any = ...) -> Any:
    """The pydantic field for one of them. With no `default` it is required."""
    low, high = FIELDS[name].span or (None, None)
    return Field(default, ge=low, le=high, description=FIELDS[name].meaning)


if TYPE_CHECKING:

    class StatedFields(BaseModel):
        """Each is None where it is left out."""

        def __getattr__(self, name: str) -> Any: ...

else:
    _fields = {
        name: (_KINDS.get(each.kind, each.kind) | None, declared(name, None)) for name, each in FIELDS.items()
    }
    StatedFields = create_model("StatedFields", **_fields)
