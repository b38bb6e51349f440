"""`qmb simulate`, when it compares cases, costs failures or writes a report."""

import time
from pathlib import Path

from qmb_cli.errors import CannotRun
from qmb_cli.files import whole_file
from qmb_cli.output import console, table
from qmb_cli.runs import conclude, progress_bar, tell_troubles
from qmb_sim.day import combined
from qmb_studies import exports, tables
from qmb_studies.report import report_html
from qmb_studies.study import Plan, jobs_of, run_study


def study(
    plan: Plan, report: Path | None, folder: Path | None, command: str, as_json: bool
) -> None:
    _check_destinations(report, folder)
    out, started, runs = console(stderr=as_json), time.monotonic(), len(jobs_of(plan))
    with progress_bar() as bar:
        task = bar.add_task(f"{runs} run{'s' * (runs > 1)}", total=runs if runs > 1 else None)
        results = run_study(plan, lambda: bar.advance(task))

    for each in (make(results) for make in (tables.summary, tables.causes, tables.failure_costs)):
        if each.rows:
            out.print(each.title, style="bold")
            out.print(table(each.headings, each.rows), "", soft_wrap=False)
    files = {report: report_html(plan, results, command)} if report else {}
    if folder:
        files |= {folder / name: text for name, text in exports.csv_files(plan, results).items()}
    for path, text in files.items():
        with whole_file(path) as file:
            file.write(text.encode(errors="replace"))
        out.print(f"Wrote {path}.")

    total = combined(
        [each.outcome for result in results for each in result.logbooks], time.monotonic() - started
    )
    # A run made only for comparison adds no trains to the totals, but must hide no trouble.
    for outcome in (each.outcome for result in results for each in result.others):
        total.violations += outcome.violations
        total.stuck += outcome.stuck
        total.alarms += outcome.alarms
    tell_troubles(out, total, "")
    conclude(total, as_json, seeds=len(plan.seeds), cases=[*map(exports.case_document, results)])


def _check_destinations(report: Path | None, folder: Path | None) -> None:
    """Before the runs, which may take minutes."""
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CannotRun(f"The folder {folder} cannot be made: {error.strerror}.") from None
    if report and (report.is_dir() or not report.parent.is_dir()):
        raise CannotRun(f"{report} cannot be written: it must be a file in a folder that exists.")
