"""The fields of a camera as a pydantic model, for the messages and settings that may state any of them."""

from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, Field, create_model

from edgecov.camera.description import FIELDS


def declared(name: str, default: Any = ...) -> Any:
    """The pydantic field for one of them. With no `default` it is required."""
    low, high = FIELDS[name].span or (None, None)
    return Field(default, ge=low, le=high, description=FIELDS[name].meaning)


if TYPE_CHECKING:

    class StatedFields(BaseModel):
        """Each is None where it is left out."""

        def __getattr__(self, name: str) -> Any: ...

else:
    _fields = {name: (each.kind | None, declared(name, None)) for name, each in FIELDS.items()}
    StatedFields = create_model("StatedFields", **_fields)
