"""TROLIE's own schemas. Those of 1.1.0, and of the 2024 draft where the two can both hold."""

from functools import cache

import yaml
from jsonschema import Draft202012Validator

from tests.resources import SHARED, shared

CURRENT, DRAFT = "openapi-1.1.0-extract.yaml", "openapi-2024-draft.yaml"


def media(name, options=""):
    return f"application/vnd.trolie.{name}.v1+json{options}"


@cache
def _spec(name):
    return yaml.load((SHARED / "reference/trolie" / name).read_text(), yaml.CSafeLoader)


def _nullable(node):
    """OpenAPI 3.0's word, as JSON Schema says it."""
    if isinstance(node, dict):
        kinds = {"type": [node["type"], "null"]} if node.get("nullable") is True else {}
        return {key: _nullable(value) for key, value in node.items()} | kinds
    return [*map(_nullable, node)] if isinstance(node, list) else node


def valid(schema, body, spec=CURRENT):
    """The body, checked if the schemas are at hand. It never skips, as servers' threads call it."""
    if SHARED.exists():
        own = {"$ref": f"#/components/schemas/{schema}"} if isinstance(schema, str) else schema
        whole = own | {"components": _nullable(_spec(spec)["components"])}
        formats = Draft202012Validator.FORMAT_CHECKER
        Draft202012Validator(whole, format_checker=formats).validate(body)
    return body


def responses():
    """By route and status, each media type's schema."""
    shared("reference/trolie")
    return {path: route["get"]["responses"] for path, route in _spec(CURRENT)["paths"].items()}
