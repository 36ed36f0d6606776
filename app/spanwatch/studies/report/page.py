"""Putting the report together, with its styles and scripts inside it."""

import json
from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from spanwatch.base.bundled import DASHBOARD, plotly_script
from spanwatch.studies.backtest.figures import Figures
from spanwatch.studies.backtest.findings import curves
from spanwatch.studies.backtest.study import Study
from spanwatch.studies.report import fleet
from spanwatch.studies.report.inputs import Provenance, inputs
from spanwatch.studies.report.investments import investments
from spanwatch.studies.report.markup import safe
from spanwatch.studies.report.sheets import sheet

_HERE = Path(__file__).parent


def page(study: Study, figures: Figures, provenance: Provenance) -> str:
    grid = study.plan.network.grid
    body = [
        *fleet.opening(figures),
        *(investments(study, figures) if figures.lines else []),
        fleet.safety_panel(figures),
        *fleet.margin_panel(figures),
        *fleet.load_panel(figures),
        '<div id="sheets"></div><h1 class="part">Inputs</h1>',
        *inputs(study.plan, provenance),
    ]
    sheets = [
        (line.id, sheet(line, figures, curves(*study.places[line.id]), grid.timezone))
        for line in figures.ranked
    ]
    # Only these two could end the script element that holds them, or hide its end.
    data = json.dumps(sheets, ensure_ascii=False).replace("</s", "<\\/s").replace("<!", "\\u003c!")
    scripts = [path.read_text("utf-8") for path in (plotly_script(), _HERE / "report.js")]
    hashes = " ".join(
        f"'sha256-{b64encode(sha256(s.encode()).digest()).decode()}'" for s in scripts
    )
    style = "".join(p.read_text("utf-8") for p in (DASHBOARD / "theme.css", _HERE / "report.css"))
    inline = '<script type="text/plain" id="plotly-source">{}</script><script>{}</script>'.format(
        *scripts
    )
    title = safe(f"Line rating study: {grid.name}" if grid.name else "Line rating study")
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src {hashes}">
<link rel="icon" href="data:,"><style>{style}</style>
</head><body><main><header><h1>{title}</h1>
<p class="quiet">{figures.start} to {figures.end}. Every rating used only what was known at its
time. The temperatures are calculated, not measured.</p></header>
{"".join(body)}
<footer class="signatures"><span>Prepared by</span><span>Checked by</span><span>Date</span></footer>
</main><script type="application/json" id="sheet-data">{data}</script>{inline}</body></html>
"""
