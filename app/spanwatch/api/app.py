"""The application: its routes, and what applies to them all."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from spanwatch.api import (
    alarms,
    calculations,
    elements,
    feeds,
    forecast,
    grid,
    health,
    history,
    lines,
    problems,
    weather,
)
from spanwatch.api.limits import BodyLimit
from spanwatch.service.runtime import Service


def create_app(service: Service) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Spanwatch",
        summary=service.network.grid.name or None,
        description="Dynamic line ratings. Currents are per phase, and times are in UTC.",
        version=version("spanwatch"),
        redoc_url=None,
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.service = service
    for module in (lines, elements, history, forecast, feeds, weather, alarms, calculations, grid):
        app.include_router(module.router, prefix="/api/v1")
    app.include_router(health.router)
    app.get("/", include_in_schema=False)(lambda: RedirectResponse("docs"))
    app.add_middleware(BodyLimit)
    problems.answer_errors_with_problems(app)
    return app
