"""A study as one HTML file that needs nothing else."""

from collections.abc import Iterator, Sequence
from html import escape

from qmb_rail.values import FEET_PER_MILE
from qmb_studies import tables
from qmb_studies.chart import time_distance
from qmb_studies.corridors import corridors
from qmb_studies.study import Plan, Result

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; max-width: 76rem; margin: 2rem auto;
  padding: 0 1rem }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem 1.2rem .25rem 0; border-bottom: 1px solid #ddd; text-align: left;
  vertical-align: top }
td:not(:last-child) { white-space: nowrap }
figure { margin: 0 } svg { width: 100%; height: auto } code { overflow-wrap: anywhere }
.trouble { color: #b00020; font-weight: 600 }
"""
HOW = (
    "A trip lasts from the timetable's departure until the train's rear leaves the territory. Its"
    " delay is what that takes beyond the same train alone on its best route. Figures are means"
    " over the seeds, with the least and the most in brackets. The dispatcher is automatic and"
    " does not plan meets ahead, so delay serves to compare cases, and is no forecast."
)


def report_html(plan: Plan, results: Sequence[Result], command: str) -> str:
    territory = results[0].scenario.territory
    title = escape(territory.layout.name or territory.id)
    seeds = " to ".join(map(str, dict.fromkeys((plan.seeds[0], plan.seeds[-1]))))
    about = (
        f"{territory.length_ft / FEET_PER_MILE:,.1f} miles of track and"
        f" {len(results[0].scenario.departures):,} trains, on seed{'s' * (len(plan.seeds) > 1)}"
        f" {seeds}. {HOW}"
    )
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        '<meta http-equiv="Content-Security-Policy"'
        " content=\"default-src 'none'; style-src 'unsafe-inline'\">",
        f"<title>{title}: a capacity study</title><style>{STYLE}</style>",
        f"<h1>{title}</h1><p>{escape(about)}</p><p><code>{escape(command)}</code></p>",
        *(f'<p class="trouble">{escape(each)}</p>' for each in _troubles(plan, results)),
        *(_table(make(results)) for make in (tables.summary, tables.causes, tables.failure_costs)),
        *(part for result in results for part in _case(result, plan.seeds[0])),
        _table(tables.messages(results)),
        f"<p>{escape(territory.layout.attribution)}</p></html>",
    ]
    return "\n".join(parts)


def _troubles(plan: Plan, results: Sequence[Result]) -> Iterator[str]:
    for result in results:
        for seed, logbook in zip(plan.seeds, result.logbooks, strict=True):
            run, outcome = f"{result.name}, seed {seed}", logbook.outcome
            yield from (f"Safety violation ({run}): {each.detail}" for each in outcome.violations)
            yield from [f"Stuck ({run}): {', '.join(outcome.stuck)}"] if outcome.stuck else []


def _case(result: Result, seed: int) -> Iterator[str]:
    for corridor in corridors(result.scenario):
        title = ", ".join(filter(None, (corridor.name, result.name, f"seed {seed}")))
        yield f"<h2>Time and distance: {escape(title)}</h2>"
        yield f"<figure>{time_distance(result.logbooks[0], corridor)}</figure>"
    yield _table(tables.trains(result))


def _table(table: tables.Table) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    rows = "\n".join([row("th", table.headings), *(row("td", each) for each in table.rows)])
    return f"<h2>{escape(table.title)}</h2><table>{rows}</table>" if table.rows else ""
