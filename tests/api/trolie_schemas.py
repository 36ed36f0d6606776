"""TROLIE's own schemas. The file is the 2024 draft, whose bodies 1.1.0 keeps."""

from functools import cache

import yaml
from jsonschema import Draft202012Validator

from tests.resources import SHARED

SCHEMAS = "reference/trolie/openapi-2024-draft.yaml"


def media(name, options=""):
    return f"application/vnd.trolie.{name}.v1+json{options}"


@cache
def _components():
    return yaml.load((SHARED / SCHEMAS).read_text(), yaml.CSafeLoader)["components"]


def valid(schema, body):
    """The body, checked if the schemas are at hand. It never skips, as servers' threads call it."""
    if not SHARED.exists():
        return body
    whole = {"$ref": f"#/components/schemas/{schema}", "components": _components()}
    Draft202012Validator(whole, format_checker=Draft202012Validator.FORMAT_CHECKER).validate(body)
    return body
