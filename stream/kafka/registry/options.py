"""Where the registry is, and how to prove who we are."""

import re
import ssl
from base64 import b64encode
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import SplitResult, unquote, urlsplit

from pydantic import BaseModel, BeforeValidator, ConfigDict, SecretStr, model_validator

from stream.kafka.client import http, trust

_NEXT_ADDRESS = re.compile(r",\s*(?=https?://)")


def _split(addresses: str) -> list[str]:
    return _NEXT_ADDRESS.split(addresses.strip())


def _is_address(text: str) -> bool:
    if not http.is_address(text):
        return False
    # After an unescaped / ? or # in a password, the rest of it would pass for a path.
    parts = urlsplit(text)
    return not (parts.query or parts.fragment or "@" in parts.path)


def _addresses(given: object) -> object:
    if isinstance(given, str) and given.isprintable() and all(map(_is_address, _split(given))):
        return given
    # The text is not repeated, since it may hold a password.
    raise ValueError("must be an address such as https://registry.example.com:8081")


def _token(given: object) -> object:
    if not (isinstance(given, str) and re.fullmatch(r"[!-~]+", given.strip())):
        raise ValueError("must be the token alone, in ASCII with no spaces")
    return given.strip()


class RegistryOptions(BaseModel):
    """Each setting is named as its flag is."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    schema_registry: Annotated[SecretStr, BeforeValidator(_addresses)] | None = None
    schema_registry_username: str | None = None
    schema_registry_password: SecretStr | None = None
    schema_registry_token: Annotated[SecretStr, BeforeValidator(_token)] | None = None
    schema_registry_oauth: bool = False
    schema_registry_ca: Path | None = None
    schema_registry_cert: Path | None = None
    schema_registry_key: Path | None = None
    tls_key_password: SecretStr | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if bool(self.schema_registry_username) != bool(self.schema_registry_password):
            raise ValueError(
                "the registry's login needs --schema-registry-username, and a password in "
                "STEPAHEAD_SCHEMA_REGISTRY_PASSWORD or --schema-registry-password-file"
            )
        logins = self._user, self.schema_registry_token, self.schema_registry_oauth
        if sum(map(bool, logins)) > 1:
            raise ValueError("the registry takes a password, a token or OAuth; keep one")
        if self.schema_registry_key and not self.schema_registry_cert:
            raise ValueError(
                "--schema-registry-key needs its certificate, in --schema-registry-cert"
            )
        return self

    @property
    def addresses(self) -> list[str]:
        """With no password in them, so they may be shown."""
        return [
            f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
            for parts in self._given
        ]

    def authorization(self) -> str | None:
        """The header for a password or a fixed token."""
        if self.schema_registry_token:
            return f"Bearer {self.schema_registry_token.get_secret_value()}"
        return self._user and f"Basic {b64encode(self._user.encode(errors='replace')).decode()}"

    def tls_context(self) -> ssl.SSLContext:
        context = trust.trusting(self.schema_registry_ca, "--schema-registry-ca")
        if certificate := self.schema_registry_cert:
            trust.identify(context, certificate, self.schema_registry_key, self.tls_key_password)
        return context

    @property
    def _given(self) -> list[SplitResult]:
        addresses = _split(self.schema_registry.get_secret_value()) if self.schema_registry else []
        return [urlsplit(address) for address in addresses]

    @property
    def _user(self) -> str | None:
        """The name and the password, from their own settings or else from an address."""
        if self.schema_registry_password:
            password = self.schema_registry_password.get_secret_value()
            return f"{self.schema_registry_username}:{password}"
        named = (parts for parts in self._given if parts.username)
        return next((unquote(f"{each.username}:{each.password or ''}") for each in named), None)
