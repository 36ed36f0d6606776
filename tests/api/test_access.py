"""Tokens, roles, the open mode, and what a stranger can and cannot do."""

import re
import ssl
import subprocess
import time

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from spanwatch.store import tokens
from tests import grids
from tests.resources import free_port, program, spanwatch, until
from tests.service.rig import Served
from tests.service.web import Site

ROLES = ["read", "ingest", "operate", "admin"]
OPEN_TO_ALL = {"/healthz", "/readyz"}
ABOVE_READ = {
    "POST /api/v1/readings": "ingest",
    "POST /api/v1/weather-forecasts/{point}": "ingest",
    "POST /api/v1/alarms/{id}/acknowledge": "operate",
    "POST /api/v1/alarms/acknowledge": "operate",
    "POST /api/v1/alarms/shelves": "operate",
    "POST /api/v1/alarms/shelves/{id}/end": "operate",
    "POST /api/v1/lines/{id}/overrides": "operate",
    "POST /api/v1/lines/{id}/overrides/preview": "operate",
    "POST /api/v1/overrides/{id}/end": "operate",
    "GET /api/v1/grid/versions/{version}": "admin",
}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def issue(bench, *roles):
    with bench.service.database.writing() as connection:
        made = {role: tokens.create(connection, f"{role} desk", role, 1) for role in roles}
    bench.service.access.refresh()
    return made


def test_every_route_refuses_a_missing_token_and_too_low_a_role(bench):
    made, paths = issue(bench, *ROLES), bench.http.get("/openapi.json").json()["paths"]
    routes = [(m.upper(), path) for path in paths.keys() - OPEN_TO_ALL for m in paths[path]]
    assert len(routes) > 30
    for method, path in routes:
        url, needed = (
            re.sub(r"\{\w+\}", "north-1", path),
            ABOVE_READ.get(f"{method} {path}", "read"),
        )
        for headers in ({}, bearer("sw_wrong"), {"Authorization": made["admin"]}):
            assert bench.http.request(method, url, headers=headers).status_code == 401, path
        for role, token in made.items():
            status = bench.http.request(method, url, headers=bearer(token)).status_code
            assert (status in (401, 403)) == (ROLES.index(role) < ROLES.index(needed)), (path, role)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Origin": "https://ems.example"}, 200),
        ({"Host": "rebound.example:8000"}, 403),
        ({"Host": "127.0.0.1.rebound.example"}, 403),
        ({"Origin": "https://foreign.example"}, 403),
        ({"Origin": "http://127.0.0.1:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_while_open_no_foreign_page_can_read_or_write(make_bench, sqlite_url, headers, status):
    http = make_bench(sqlite_url, cors_origins="https://ems.example").http
    reply = http.get("/api/v1/lines", headers=headers)
    written = http.post(
        "/api/v1/readings", json={"line": "north-1", "current_a": 1}, headers=headers
    )
    assert (reply.status_code, written.status_code) == (status, status)
    assert ("Access-Control-Allow-Origin" in reply.headers) == ("ems" in str(headers))


def test_each_token_has_its_own_rate(make_bench, sqlite_url):
    bench = make_bench(sqlite_url, rate_limit_per_s=0.1)
    made = issue(bench, "read", "admin")
    first, second, other = (
        bench.http.get("/trolie/default-monitoring-set", headers=bearer(made[role]))
        for role in ("read", "read", "admin")
    )
    assert (first.status_code, second.status_code, other.status_code) == (200, 429, 200)
    assert (second.content, 1 <= int(second.headers["Retry-After"]) <= 10) == (b"", True)


def test_a_jwt_from_the_identity_provider(make_bench, sqlite_url, stack):
    key, stranger = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    public = jwt.algorithms.ECAlgorithm.to_jwk(key.public_key(), as_dict=True) | {"kid": "1"}
    site = stack.enter_context(Site(lambda _: (200, {"keys": [public]}, {})))
    bench = make_bench(sqlite_url, jwt_issuer="idp", jwt_audience="dlr", jwt_jwks_url=site.url)

    def ask(signer=key, algorithm="ES256", **changes):
        claims = {
            "iss": "idp",
            "aud": "dlr",
            "sub": "desk-2",
            "exp": time.time() + 60,
            "roles": ["spanwatch:operate"],
        }
        token = jwt.encode(claims | changes, signer, algorithm, {"kid": "1"})
        reply = bench.http.get("/api/v1/grid", headers=bearer(token))
        return reply.json().get("role", reply.status_code)

    assert (ask(), ask(roles=[], scope="read:operating-snapshot"), ask(roles=["admin"])) == (
        "operate",
        "read",
        403,
    )
    for claim in ("scope", "scp"):
        assert ask(roles=[], **{claim: ["openid", "spanwatch:ingest"]}) == "ingest"
    assert ask(roles=[], scp="openid spanwatch:admin") == "admin"
    bad = [
        ask(stranger),
        ask(None, "none"),
        ask("x" * 32, "HS256"),
        ask(aud="mail"),
        ask(iss="x"),
        ask(exp=1),
    ]
    assert bad == [401] * 6
    assert bench.http.get("/api/v1/grid").status_code == 401


@pytest.mark.parametrize(
    ("claim", "claims"),
    [
        ("https://x.example/roles", {"https://x.example/roles": ["spanwatch:read"]}),
        ("https://x.example/app.roles", {"https://x.example/app": {"roles": ["spanwatch:read"]}}),
        ("realm_access.roles", {"realm_access": {"roles": ["spanwatch:read"]}}),
    ],
)
def test_a_claim_may_have_dots_and_each_user_has_a_rate(
    make_bench, sqlite_url, stack, claim, claims
):
    key = ec.generate_private_key(ec.SECP256R1())
    public = jwt.algorithms.ECAlgorithm.to_jwk(key.public_key(), as_dict=True) | {"kid": "1"}
    site = stack.enter_context(Site(lambda _: (200, {"keys": [public]}, {})))
    provider = {"jwt_issuer": "idp", "jwt_audience": "dlr", "jwt_jwks_url": site.url}
    bench = make_bench(sqlite_url, jwt_roles_claim=claim, rate_limit_per_s=0.01, **provider)

    def ask(user, audience="dlr"):
        own = {"iss": "idp", "aud": audience, "sub": user, "exp": time.time() + 60}
        token = jwt.encode(own | claims, key, "ES256", {"kid": "1"})
        return bench.http.get("/api/v1/grid", headers=bearer(token)).status_code

    assert [ask("x", "mail"), ask("x", "mail"), ask("a"), ask("a"), ask("b")] == [
        401,
        429,
        200,
        429,
        200,
    ]


def test_a_token_made_in_another_folder_does_not_claim_to_close_the_service(tmp_path, stack):
    (tmp_path / "grid.yaml").write_text(grids.grid_text())
    (elsewhere := tmp_path / "elsewhere").mkdir()
    served = stack.enter_context(Served(tmp_path, "--mqtt-port", free_port()))
    wrong = spanwatch("token", "create", "ems", cwd=elsewhere).stderr
    assert f"no service has run on sqlite:///{elsewhere}/spanwatch.db" in wrong
    assert ("needs a token" in wrong, served.http.get("/api/v1/lines").status_code) == (False, 200)
    assert "now needs a token" in spanwatch("token", "create", "ems", cwd=tmp_path).stderr
    until(lambda: served.http.get("/api/v1/lines").status_code == 401)


@pytest.mark.slow
def test_from_open_to_secured_as_an_operator_does_it(tmp_path, stack):
    (tmp_path / "grid.yaml").write_text(grids.grid_text())
    refused = spanwatch(
        "serve",
        "--grid",
        "grid.yaml",
        "--http-host",
        "0.0.0.0",
        "--http-port",
        free_port(),
        cwd=tmp_path,
    )
    assert (refused.returncode, "spanwatch token create" in refused.stderr) == (2, True)
    token = spanwatch("token", "create", "ems", cwd=tmp_path).stdout.strip()
    request = "req -x509 -newkey rsa:2048 -nodes -keyout k.pem -out c.pem -subj /CN=dlr"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [program("openssl"), *request.split()], cwd=tmp_path, check=True, capture_output=True
    )
    served = Served(
        tmp_path,
        "--mqtt-port",
        free_port(),
        SPANWATCH_TLS_CERT_FILE="c.pem",
        SPANWATCH_TLS_KEY_FILE="k.pem",
    )
    trust = ssl.create_default_context(cafile=tmp_path / "c.pem")
    served.http = httpx.Client(
        base_url=f"https://127.0.0.1:{served.port}",
        verify=trust,
        headers=bearer(token),
        trust_env=False,
    )
    stack.enter_context(served)
    metrics = served.http.get("/metrics").raise_for_status().text
    spanwatch("token", "revoke", "ems", cwd=tmp_path)
    until(lambda: served.http.get("/api/v1/lines").status_code == 401)
    listing = spanwatch("token", "list", cwd=tmp_path).stdout
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("spanwatch.db*"))
    assert "ems" in listing
    assert token not in listing + metrics + served.log.read_text() + stored.decode("latin-1")
