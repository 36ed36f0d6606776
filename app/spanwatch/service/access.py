"""Who a bearer token belongs to, and what they may do."""

import logging
import time
from enum import IntEnum
from threading import Lock
from typing import Any, NamedTuple

from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.errors import InputError
from spanwatch.service.http_client import Failed, Web
from spanwatch.service.settings import Settings
from spanwatch.store import tokens
from spanwatch.store.database import Database

_TOKENS_FRESH_S, _KEYS_FRESH_S, _KEYS_RETRY_S = 1.0, 600.0, 10.0
# A shared secret would let anyone who can read the public key sign.
_ALGORITHMS = [
    "RS256",
    "RS384",
    "RS512",
    "PS256",
    "PS384",
    "PS512",
    "ES256",
    "ES384",
    "ES512",
    "EdDSA",
]
log = logging.getLogger(__name__)


class Role(IntEnum):
    """Each includes those before it."""

    PUBLIC = 0
    READ = 1
    INGEST = 2
    OPERATE = 3
    ADMIN = 4


class Caller(NamedTuple):
    name: str
    role: Role
    proven: bool = True

    def signed(self, note: str | None) -> str | None:
        """What to record as the author, given what the caller says of themselves."""
        return (f"{self.name}: {note}" if note else self.name) if self.proven else note


LOCAL = Caller("local user", Role.ADMIN, proven=False)


class Access:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database, self._lock = settings, database, Lock()
        self._issuer = _Issuer(settings) if settings.jwt_issuer else None
        self._callers: dict[str, Caller] = {}
        self._read_at, self.is_open = 0.0, False
        self.refresh()

    @property
    def is_stale(self) -> bool:
        return time.monotonic() > self._read_at + _TOKENS_FRESH_S

    def refresh(self) -> None:
        """While the store is away, the tokens that were last read stand."""
        if not self._lock.acquire(blocking=False):
            return
        try:
            with self._database.reading() as connection:
                rows = tokens.every(connection)
            callers = {
                r.sha256: Caller(r.name, Role[r.role.upper()]) for r in rows if not r.revoked_ms
            }
            if given := self._settings.admin_token:
                callers[tokens.digest(given.get_secret_value())] = Caller("admin token", Role.ADMIN)
            self._callers, self.is_open = callers, not (rows or given or self._issuer)
        except SQLAlchemyError:
            pass
        finally:
            self._read_at = time.monotonic()
            self._lock.release()

    def known(self, token: str) -> Caller | None:
        """Without waiting for anything."""
        return self._callers.get(tokens.digest(token))

    def is_jwt(self, token: str) -> bool:
        return self._issuer is not None and token.count(".") == 2

    def identify(self, token: str) -> Caller | None:
        if self._issuer and self.is_jwt(token):
            return self._issuer.identify(token)
        self.refresh()
        return self.known(token)


class _Issuer:
    """The utility's identity provider."""

    def __init__(self, settings: Settings) -> None:
        try:
            import jwt
        except ImportError:
            raise InputError("JWTs need the `jwt` extra: pip install '.[jwt]'") from None
        self._jwt, self._settings, self._lock = jwt, settings, Lock()
        self._web = Web(min(settings.outbound_timeout_s, 5), verify=settings.outbound_trust())
        self._keys: dict[str | None, Any] = {}
        self._fetched_at = -_KEYS_FRESH_S

    def identify(self, token: str) -> Caller | None:
        settings = self._settings
        try:
            key = self._key(self._jwt.get_unverified_header(token).get("kid"))
            claims = self._jwt.decode(
                token,
                key,
                _ALGORITHMS,
                {"require": ["exp", "sub"]},
                audience=settings.jwt_audience,
                issuer=settings.jwt_issuer,
                leeway=30,
            )
        except (self._jwt.PyJWTError, KeyError, TypeError):
            return None
        granted = [_claim(claims, name) for name in (settings.jwt_roles_claim, "scope", "scp")]
        texts = (
            each for value in granted for each in (value if isinstance(value, list) else [value])
        )
        words = " ".join(text for text in texts if isinstance(text, str)).split()
        roles = [role for role in Role if f"spanwatch:{role.name.lower()}" in words]
        roles += [Role.READ] * ("read:operating-snapshot" in words)
        name = str(claims.get("preferred_username") or claims["sub"])
        return Caller("".join(filter(str.isprintable, name))[:200], max(roles, default=Role.PUBLIC))

    def _key(self, name: str | None) -> Any:
        with self._lock:
            age = time.monotonic() - self._fetched_at
            if age > (_KEYS_FRESH_S if name in self._keys else _KEYS_RETRY_S):
                self._fetched_at = time.monotonic()
                try:
                    keys = self._web.request("GET", str(self._settings.jwt_jwks_url)).json()
                    self._keys = {
                        key.key_id: key for key in self._jwt.PyJWKSet.from_dict(keys).keys
                    }
                except (Failed, self._jwt.PyJWTError, AttributeError) as error:
                    log.warning("cannot read the identity provider's keys: %s", error)
            return self._keys[name]


def _claim(claims: Any, path: str) -> Any:
    """Dots lead inward, unless a name has them itself, as a URL does."""
    if not isinstance(claims, dict):
        return None
    if path in claims:
        return claims[path]
    outer = max((name for name in claims if path.startswith(name + ".")), key=len, default=None)
    return None if outer is None else _claim(claims[outer], path[len(outer) + 1 :])
