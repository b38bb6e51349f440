"""How a service process is told where it is: by QMB_* environment variables."""

import logging
import ssl
import sys
from functools import cached_property
from pathlib import Path
from typing import Self

import structlog
from pydantic import Field, FilePath, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from qmb_protocol.signing import derive_key
from qmb_runtime.bus import Broker
from qmb_runtime.clock import Clock


class Config(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="QMB_", hide_input_in_errors=True, env_ignore_empty=True
    )

    database_url: SecretStr
    broker_url: SecretStr
    secret: SecretStr = Field(min_length=32)
    host: str = "127.0.0.1"
    port: int = Field(default=0, ge=0, le=65_535)
    advertised_host: str | None = None  # Where the gateways reach this copy.
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    clock_file: Path | None = None
    demo_url: str | None = None
    calls_per_s: float = Field(default=500, gt=0)  # For each token.

    @field_validator("broker_url")
    @classmethod
    def _is_a_broker(cls, url: SecretStr) -> SecretStr:
        try:
            Broker.parse(url.get_secret_value())
        except ValueError:
            raise ValueError("should look like mqtt://user:password@host:1883") from None
        return url

    @model_validator(mode="after")
    def _has_a_key_for_its_certificate(self) -> Self:
        try:
            if self.tls_cert or self.tls_key:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
                    self.tls_cert or "", self.tls_key
                )
        except OSError as error:
            raise ValueError(f"the TLS certificate and key cannot be used: {error}") from None
        return self

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.clock_file)

    @property
    def broker(self) -> Broker:
        return Broker.parse(self.broker_url.get_secret_value())

    @property
    def service_token(self) -> str:
        return service_token(self.secret.get_secret_value())

    def key(self, territory: str, party: str, device: str) -> bytes:
        return derive_key(self.secret.get_secret_value(), territory, party, device)


def load_config() -> Config:
    try:
        return Config()
    except ValidationError as error:
        for each in error.errors():
            print(*(f"QMB_{key}:".upper() for key in each["loc"]), each["msg"], file=sys.stderr)
        sys.exit(2)


def service_token(secret: str) -> str:
    """What the gateway shows to the services."""
    return derive_key(secret, "", "office", "gateway").hex()


def configure_logs() -> None:
    """One JSON object a line. Tracebacks leave out local variables, which may hold secrets."""
    steps: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    render = structlog.processors.JSONRenderer()
    structlog.configure(
        processors=[*steps, render],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )
    libraries = logging.StreamHandler()
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=render, foreign_pre_chain=steps)
    )
    logging.basicConfig(handlers=[libraries], level=logging.WARNING)
