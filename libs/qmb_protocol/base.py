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
        return _copy(self, type(self), changes)

    def as_a(self, kind: type[V], /, **changes: Any) -> V:
        return _copy(self, kind, changes)

    def __eq__(self, other: object) -> bool:
        """What pydantic's does, without the checks for features that no value uses."""
        return self is other or (
            type(other) is type(self)
            and self.__dict__ == other.__dict__
            and self.__pydantic_extra__ == other.__pydantic_extra__
        )

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))


def _copy(value: Value, kind: type[V], changes: dict[str, Any]) -> V:
    """What `model_copy` does, several times faster. Every status is copied twice this way."""
    copy = object.__new__(kind)
    _set(copy, "__dict__", value.__dict__ | changes)
    _set(copy, "__pydantic_fields_set__", value.__pydantic_fields_set__)
    _set(copy, "__pydantic_extra__", value.__pydantic_extra__)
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
