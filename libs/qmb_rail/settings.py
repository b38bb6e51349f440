"""Every number in the rule book. A territory file can change any of them under `settings`."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from qmb_rail.values import Feet, Length, TrainClass

Positive = Annotated[float, Field(gt=0, le=1_000_000, allow_inf_nan=False)]
NotNegative = Annotated[float, Field(ge=0, le=1_000_000, allow_inf_nan=False)]
Percent = Annotated[float, Field(ge=0, lt=100)]


class Section(BaseModel):
    """Part of a territory file. An unknown key is a fault: it may be a misspelt limit."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True
    )


class BrakingRates(Section):
    freight: Positive
    expedited: Positive
    passenger: Positive

    def of(self, train_class: TrainClass) -> float:
        rate: float = getattr(self, train_class)
        return rate


class Settings(Section):
    # Track
    generated_circuit_ft: Annotated[Length, Field(ge=100)] = 10_560
    restricted_speed_mph: Positive = 20

    # Messages
    message_ahead_s: Positive = 5
    message_behind_s: Positive = 60
    office_repeat_s: Positive = 4

    # Authorities
    vital_rear_slack_pct: Percent = 3
    authority_repeat_s: Positive = 6
    poll_period_s: Positive = 180
    non_communicating_s: Positive = 558
    rollup_period_s: Annotated[int, Field(gt=0, le=86_400)] = 120
    close_rollup_period_s: Annotated[int, Field(gt=0, le=86_400)] = 16
    close_following_s: Positive = 70
    voice_mph: Positive = 40
    voice_poison_mph: Positive = 30
    signalled_passenger_mph: Positive = 59
    signalled_freight_mph: Positive = 49
    signalled_poison_mph: Positive = 40
    pull_apart_pct: Percent = 10
    pull_apart_ft: Feet = 500
    work_limits_lead_s: NotNegative = 300

    # Interlocking
    circuit_clear_s: NotNegative = 5
    throw_repeat_s: Positive = 1
    throw_expiry_s: Positive = 10
    throw_failure_s: Positive = 15
    claim_wait_s: Positive = 25
    neighbour_turn_s: Positive = 30
    stopping_allowance_ft: Feet = 300

    # Wayside
    status_period_s: Positive = 4
    status_stale_s: Positive = 16
    status_alarm_s: Positive = 60
    relay_ahead_ft: Length = 42_240
    circuit_disagreement_s: Positive = 16
    shunt_delay_s: Positive = 8
    virtual_block_buffer_ft: Feet = 1500

    # Trains
    vital_margin_ft: Feet = 100
    estimated_margin_ft: Feet = 300
    estimated_margin_pct: Percent = 5
    target_braking_mph_per_s: BrakingRates = BrakingRates(
        freight=0.29, expedited=0.32, passenger=1.06
    )
    full_braking_mph_per_s: BrakingRates = BrakingRates(freight=0.5, expedited=0.6, passenger=1.5)
    grade_mph_per_s_per_pct: Positive = 0.2194

    # The simulated radio and wayside
    radio_frame_s: Annotated[int, Field(gt=0, le=60)] = 4
    radio_loss_pct: Percent = 10
    backbone_delay_s: NotNegative = 0.1
    circuit_pickup_s: NotNegative = 4
    switch_travel_s: Positive = 4
    hand_throw_s: Positive = 90

    @model_validator(mode="after")
    def _throws_expire_before_they_fail(self) -> Self:
        # The interlocking gives a throw up when it fails, so no WIU may still take it then.
        if self.throw_expiry_s > self.throw_failure_s:
            raise ValueError("throw_expiry_s must not be more than throw_failure_s")
        return self

    def rollup_margin_ft(self, length_ft: int, vital_rear: bool) -> int:
        """What a train leaves between its rear and its From limit (O3)."""
        if vital_rear:
            return self.vital_margin_ft
        return self.estimated_margin_ft + round(length_ft * self.estimated_margin_pct / 100)

    def room_ft(self, length_ft: int, vital_rear: bool) -> int:
        """The track between two zones that a train needs to stand clear of both (X10)."""
        return length_ft + self.rollup_margin_ft(length_ft, vital_rear) + self.stopping_allowance_ft

    def is_fresh(self, sent_at_ms: int, now_ms: int) -> bool:
        """Age counts from when a status was sent, not from when it arrived (W2)."""
        return now_ms - sent_at_ms <= self.status_stale_s * 1000
