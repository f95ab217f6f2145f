"""Where the cluster is, and how to prove who we are."""

import re
import ssl
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, SecretStr, model_validator

from stream.kafka.client import trust
from stream.kafka.client.oauth import OAuth
from stream.kafka.client.tokens import Tokens

_ADDRESS = re.compile(r"(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?")
_PORTS = range(1, 2**16)


def _addresses(text: str) -> str:
    addresses = [address.strip() for address in text.split(",")]
    for address in addresses:
        match = _ADDRESS.fullmatch(address)
        if not match or (match[1] and int(match[1]) not in _PORTS):
            # The text is not repeated, since a URL may hold a password.
            raise ValueError("must be host:port, or several with commas, such as localhost:9092")
    return ",".join(addresses)


Mechanism = Annotated[
    Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"],
    BeforeValidator(lambda name: str(name).upper()),
]
Compression = Annotated[
    Literal["snappy", "gzip", "lz4", "zstd", "none"],
    BeforeValidator(lambda name: str(name).lower()),
]


class Connection(OAuth):
    """Each setting is named as its flag is. Any of the TLS settings turns TLS on."""

    bootstrap: Annotated[str, AfterValidator(_addresses)] = "localhost:9092"
    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_key_password: SecretStr | None = None
    tls_insecure: bool = False
    sasl_mechanism: Mechanism | None = None
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None
    compression: Compression = "snappy"

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        sasl = self.sasl_mechanism, self.sasl_username, self.sasl_password
        if self.sasl_mechanism == "OAUTHBEARER":
            if not self._sources:
                raise ValueError(
                    "OAUTHBEARER needs --oauth-token-url, --oauth-token-file or "
                    "--oauth-token-command"
                )
        elif any(sasl) and not all(sasl):
            raise ValueError(
                "SASL needs --sasl-mechanism, --sasl-username, and a password in "
                "STEPAHEAD_SASL_PASSWORD or --sasl-password-file"
            )
        if self.tls_key and not self.tls_cert:
            raise ValueError("--tls-key needs its certificate, in --tls-cert")
        return self

    @property
    def encrypted(self) -> bool:
        return any((self.tls, self.tls_ca, self.tls_cert, self.tls_insecure))

    @cached_property
    def tokens(self) -> Tokens | None:
        return Tokens(self) if self._sources else None

    def client_arguments(self) -> dict[str, Any]:
        """What every aiokafka client takes. Certificates are read anew for each."""
        protocol = "SSL" if self.encrypted else "PLAINTEXT"
        password = self.sasl_password.get_secret_value() if self.sasl_password else ""
        return {
            "security_protocol": f"SASL_{protocol}" if self.sasl_mechanism else protocol,
            "ssl_context": self._tls_context() if self.encrypted else None,
            "sasl_mechanism": self.sasl_mechanism or "PLAIN",
            "sasl_plain_username": self.sasl_username,
            "sasl_plain_password": password,
            "sasl_oauth_token_provider": self.tokens,
        }

    def _tls_context(self) -> ssl.SSLContext:
        context = trust.trusting(self.tls_ca, "--tls-ca")
        if self.tls_insecure:
            context.check_hostname = False
            context.verify_mode = ssl.CERT_NONE
        if self.tls_cert:
            trust.identify(context, self.tls_cert, self.tls_key, self.tls_key_password)
        return context
