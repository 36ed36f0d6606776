"""The application: its routes, and what applies to them all."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from spanwatch.api import (
    alarms,
    audit,
    calculations,
    dashboard,
    elements,
    feeds,
    flat,
    forecast,
    grid,
    health,
    history,
    lines,
    overrides,
    problems,
    sensors,
    shelves,
    span_map,
    trolie,
    weather,
)
from spanwatch.api.guard import Guard, role_for
from spanwatch.api.limits import BodyLimit
from spanwatch.service.runtime import Service

_ROUTES = (
    lines,
    flat,
    elements,
    history,
    forecast,
    overrides,
    audit,
    feeds,
    sensors,
    weather,
    alarms,
    shelves,
    calculations,
    grid,
    span_map,
)


def create_app(service: Service) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Spanwatch",
        description="Dynamic line ratings. Currents are per phase, and times are in UTC.",
        version=version("spanwatch"),
        redoc_url=None,
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.service = service
    if service.settings.has_role("api"):
        for module in _ROUTES:
            app.include_router(module.router, prefix="/api/v1")
        app.include_router(trolie.router)
        app.include_router(dashboard.router)
    app.include_router(health.router)
    app.add_middleware(BodyLimit)
    app.add_middleware(GZipMiddleware, compresslevel=1)
    app.add_middleware(Guard, access=service.access, settings=service.settings)
    if origins := service.settings.origins:
        allowed, shown = ["Authorization", "If-None-Match"], ["ETag", "Retry-After"]
        app.add_middleware(CORSMiddleware, origins, ["GET", "POST"], allowed, expose_headers=shown)
    problems.answer_errors_with_problems(app)
    _document_roles(app)
    return app


def _document_roles(app: FastAPI) -> None:
    plain = app.openapi

    def openapi() -> dict[str, Any]:
        schema = plain()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for path, operations in schema["paths"].items():
            for method, operation in operations.items():
                if role := role_for(method.upper(), path):
                    operation |= {"security": [{"token": []}], "x-role": role.name.lower()}
        return schema

    app.openapi = openapi  # type: ignore[method-assign]
