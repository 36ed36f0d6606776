"""Where and how often the service runs. What it rates, and by which rules, is in the grid file."""

import logging
import os
import ssl
from io import StringIO
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from dotenv import dotenv_values
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FilePath,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from spanwatch.base.errors import InputError, suggest
from spanwatch.base.sections import explain, problems
from spanwatch.base.text import read_text
from spanwatch.base.times import SECOND
from spanwatch.service.http_client import is_loopback, is_private

_PREFIX = "SPANWATCH_"
Port = Annotated[int, Field(ge=1, le=65535)]
_TOGETHER = [
    ("tls_cert_file", "tls_key_file"),
    ("iec104_cert_file", "iec104_key_file"),
    ("jwt_issuer", "jwt_audience", "jwt_jwks_url"),
    ("trolie_token_url", "trolie_client_id", "trolie_client_secret"),
]


def _private(url: str) -> str:
    """Credentials and keys travel to these addresses."""
    if urlsplit(url).username or not is_private(url):
        raise ValueError("must be https, or http on loopback, with no user name or password in it")
    return url


def _networks(text: str) -> str:
    for each in text.replace(",", " ").split():
        ip_network(each, strict=False)
    return text


_Url = Annotated[str, AfterValidator(_private)]
log = logging.getLogger(__name__)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    grid: Path | None = None
    database_url: SecretStr = SecretStr("sqlite:///spanwatch.db")
    role: Literal["all", "api", "ingest", "engine"] = "all"
    region: str | None = None
    instance: Annotated[str, Field(pattern=r"^[\w.-]{0,100}$")] = ""
    interval_s: Annotated[float, Field(ge=0.1, le=3600)] = 60
    catch_up_hours: Annotated[float, Field(ge=1, le=24 * 31)] = 24
    http_host: str = "127.0.0.1"
    http_port: Port = 8000
    tls_cert_file: FilePath | None = None
    tls_key_file: FilePath | None = None
    cors_origins: Annotated[str, Field(pattern=r"^(https?://[^/, *]+[, ]*)*$")] = ""
    rate_limit_per_s: Annotated[float, Field(gt=0)] = 100
    admin_token: SecretStr | None = None
    jwt_issuer: str | None = None
    jwt_audience: str | None = None
    jwt_jwks_url: _Url | None = None
    jwt_roles_claim: str = "roles"
    retention_days: Annotated[float, Field(ge=1, le=36_500)] = 90
    archive_days: Annotated[float, Field(ge=1, le=36_500)] = 1827
    trolie_url: _Url | None = None
    trolie_token: SecretStr | None = None
    trolie_token_url: _Url | None = None
    trolie_client_id: str | None = None
    trolie_client_secret: SecretStr | None = None
    trolie_push_interval_s: Annotated[float, Field(ge=0, le=3600)] = 0
    outbound_ca_file: FilePath | None = None
    mqtt_url: SecretStr | None = None
    mqtt_port: Port = 1883
    mqtt_prefix: str = "spanwatch"
    mqtt_client_id: str | None = None
    mqtt_shared: bool = False
    mqtt_username: str | None = None
    mqtt_password: SecretStr | None = None
    mqtt_ca_file: FilePath | None = None
    mqtt_cert_file: FilePath | None = None
    mqtt_key_file: FilePath | None = None
    iec104_port: Port | None = None
    iec104_host: str = "127.0.0.1"
    iec104_common_address: Annotated[int, Field(ge=1, le=65534)] = 1
    iec104_masters: Annotated[str, AfterValidator(_networks)] = ""
    iec104_cert_file: FilePath | None = None
    iec104_key_file: FilePath | None = None
    iec104_ca_file: FilePath | None = None
    open_meteo_api_key: SecretStr | None = None
    outbound_timeout_s: Annotated[float, Field(ge=0.1, le=300)] = 30
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"
    log_format: Literal["text", "json"] = "text"

    def has_role(self, role: str) -> bool:
        return self.role in ("all", role)

    @property
    def interval(self) -> int:
        return round(self.interval_s * SECOND)

    @property
    def validity(self) -> int:
        """How long a cycle's ratings stand: one cycle may be missed, and the next be slow."""
        return max(3 * self.interval, 5 * SECOND)

    @property
    def lease_s(self) -> float:
        """How long a leader may be silent before a standby ends its session."""
        return min(max(self.interval_s, 2), 30)

    @property
    def origins(self) -> list[str]:
        return self.cors_origins.replace(",", " ").split()

    @property
    def masters(self) -> list[IPv4Network | IPv6Network]:
        return [ip_network(n, strict=False) for n in self.iec104_masters.replace(",", " ").split()]

    def outbound_trust(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.outbound_ca_file)
        except OSError as error:
            raise InputError(f"cannot load {self.outbound_ca_file}: {error}") from None

    @model_validator(mode="after")
    def _groups_are_whole(self) -> Self:
        for group in _TOGETHER:
            if len({getattr(self, name) is None for name in group}) > 1:
                raise problems(
                    (
                        [group[0]],
                        f"goes with {' and '.join(_PREFIX + n.upper() for n in group[1:])}",
                    )
                )
        if self.iec104_port and not (self.masters or is_loopback(self.iec104_host)):
            text = "is required beyond loopback, as the protocol has no login; list their addresses"
            raise problems((["iec104_masters"], text))
        if self.admin_token and len(self.admin_token.get_secret_value()) < 32:
            raise problems(
                (["admin_token"], "must have 32 characters or more; try `openssl rand -hex 24`")
            )
        return self

    @field_validator("mqtt_prefix")
    @classmethod
    def _plain_topic(cls, prefix: str) -> str:
        if not prefix.isprintable() or set(prefix) & set("+#$") or "" in prefix.split("/"):
            raise ValueError("must be a topic such as utility/dlr, without + # $ or an empty level")
        return prefix


def load_settings(file: Path | None = None, **flags: Any) -> Settings:
    """Flags win over the environment, and that over the file."""
    known = {_PREFIX + name.upper(): name for name in Settings.model_fields}
    for name in os.environ.keys() - known.keys():
        if name.startswith(_PREFIX) and not name.startswith(_PREFIX + "TEST_"):
            log.warning("%s is not a setting%s", name, suggest(name, known))
    values = {}
    for name, value in dotenv_values(stream=StringIO(read_text(file) if file else "")).items():
        if name not in known:
            raise InputError(f"{file}: {name} is not a setting" + suggest(name, known))
        if value and not os.environ.get(name):
            values[known[name]] = value
    try:
        return Settings(**values | {name: flag for name, flag in flags.items() if flag is not None})
    except ValidationError as error:
        lines = (f"{_PREFIX}{str(p['loc'][0]).upper()}: {explain(p)}" for p in error.errors())
        raise InputError("\n".join(lines)) from None
