"""What all messages have in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Count = Annotated[int, Field(ge=0, lt=2**53)]  # Exact in every language's JSON.


class Value(BaseModel):
    """Immutable, and blind to fields that it does not know, so that later releases can add some."""

    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)


class Message(Value):
    """`seq` and `sent_at_ms` are filled in as the message is sent."""

    type: str
    seq: Count = 0
    sent_at_ms: Count = 0

    @property
    def stamp(self) -> tuple[int, int]:
        """On one topic, this only rises."""
        return self.sent_at_ms, self.seq
