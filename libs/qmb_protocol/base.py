"""What all messages have in common."""

from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field

Count = Annotated[int, Field(ge=0, lt=2**53)]  # Exact in every language's JSON.
V = TypeVar("V", bound="Value")
_set = object.__setattr__


class Value(BaseModel):
    """Immutable, and blind to fields that it does not know, so that later releases can add some."""

    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    def but(self, /, **changes: Any) -> Self:
        return self.as_a(type(self), **changes)

    def as_a(self, kind: type[V], /, **changes: Any) -> V:
        """What `model_copy` does, several times faster. Every status is copied twice this way."""
        copy = object.__new__(kind)
        _set(copy, "__dict__", self.__dict__ | changes)
        _set(copy, "__pydantic_fields_set__", self.__pydantic_fields_set__)
        _set(copy, "__pydantic_extra__", self.__pydantic_extra__)
        _set(copy, "__pydantic_private__", None)
        return copy


class Message(Value):
    """`seq` and `sent_at_ms` are filled in as the message is sent."""

    type: str
    seq: Count = 0
    sent_at_ms: Count = 0

    @property
    def stamp(self) -> tuple[int, int]:
        """On one topic, this only rises."""
        return self.sent_at_ms, self.seq
