"""Whom `notify` tells, and of what."""

from typing import Annotated, Self

import httpx
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    model_validator,
)

from stream.models.core.duration import HOUR, Duration


def _address(text: str) -> str:
    try:
        url = httpx.URL(text.strip())
        # The resolver raises on a host with an empty or overlong part, and so does this.
        host = url.raw_host.decode().encode("idna")
        if url.scheme in ("http", "https") and host and 0 < (url.port or 1) < 2**16:
            return str(url)
    except (httpx.InvalidURL, ValueError):
        pass
    # The text is not repeated, since it may be a secret or hold a password.
    raise ValueError("must be a whole address that begins with http:// or https://")


def _secret_address(secret: SecretStr) -> SecretStr:
    return SecretStr(_address(secret.get_secret_value()))


def _several(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


Address = Annotated[str, AfterValidator(_address)]


class NotifyOptions(BaseModel):
    """Each option is named as its flag is."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    alertmanager: Annotated[tuple[Address, ...], BeforeValidator(_several)] = Field((), repr=False)
    webhook: Annotated[SecretStr, AfterValidator(_secret_address)] | None = None
    dashboard_url: Address = "http://localhost:8050"
    max_age: Duration = Duration(HOUR)
    probe_port: int | None = Field(None, ge=0, le=65535)
    probe_host: str = "127.0.0.1"

    @model_validator(mode="after")
    def _has_a_receiver(self) -> Self:
        if not (self.alertmanager or self.webhook):
            raise ValueError(
                "there is nobody to tell; pass --alertmanager URL, or put a webhook's address in "
                "STEPAHEAD_WEBHOOK or --webhook-file"
            )
        return self
