"""The dashboard's settings. Importing them loads no server."""

from ipaddress import ip_address
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

SHORTEST_TOKEN = 8


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class DashboardOptions(BaseModel):
    """Where the dashboard listens, who may look, and how much it keeps. Named as the flags."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(8050, ge=0, le=65535)
    token: SecretStr | None = None
    allow_anonymous: bool = False
    allow_host: tuple[str, ...] = ()
    history: int = Field(200_000, ge=0)
    keep_series: int = Field(50_000, ge=1, le=250_000)
    metrics_series: int = Field(1_000, ge=0)

    @field_validator("token")
    @classmethod
    def _is_hard_to_guess(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and len(token.get_secret_value()) < SHORTEST_TOKEN:
            raise ValueError(f"must have at least {SHORTEST_TOKEN} characters")
        return token

    @model_validator(mode="after")
    def _is_guarded(self) -> Self:
        if not (is_loopback(self.host) or self.token or self.allow_anonymous):
            raise ValueError(
                f"on {self.host} other machines could read your data; "
                "set STEPAHEAD_TOKEN or --token-file, or pass --allow-anonymous to go without"
            )
        return self
