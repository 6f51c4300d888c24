"""Results that earlier rules gave, against what today's rules make of the same readings."""

from calbench.errors import CalbenchError, Remark
from calbench.records.certificates import issued_certificates, numbers_by_run
from calbench.records.results import finished_result, load_result
from calbench.records.runs import RunInfo, list_runs
from calbench.records.store import Store
from calbench.results import RULES_REVISION, RunResult
from calbench.results.comparison import first_few, moves
from calbench.uncertainty import UncertaintyError
from calbench.workflows.issuing.draft import amendment_due
from calbench.workflows.runs.evaluating import evaluate_run


def by_todays_rules(store: Store, run: RunInfo, result: RunResult) -> str:
    """Both figures, if today's rules move this result of the run; else nothing."""
    if result.rules >= RULES_REVISION:
        return ""
    lead = "was worked out by earlier rules, and today's rules give"
    try:
        moved = first_few(moves(result, evaluate_run(store, run).result))
    except (CalbenchError, UncertaintyError) as error:
        return f"{lead} no result. {error}"
    return " ".join([f"{lead} other figures.", *moved]) if moved else ""


def outdated(store: Store, run: RunInfo) -> Remark | None:
    """Of the result that the run's certificate states; or of its latest, if it is not issued."""
    issued, latest = issued_certificates(store, run), finished_result(store, run)
    stated = (load_result(store, run, issued[-1].revision) if issued else None) or latest
    if not (moved := by_todays_rules(store, run, stated.result)):
        return None
    if not issued:
        advice = "Evaluate it again before you issue it."
        return Remark(f"The result of {run.id} {moved}", advice, "reevaluate", run=run.id)
    finding = f"Certificate {issued[-1].number} {moved}"
    if latest.result.rules == RULES_REVISION:
        return Remark(finding, "Amend it.", "amend", run=run.id)
    advice = "Evaluate the run again, and then amend its certificate."
    return Remark(finding, advice, "reevaluate-and-amend", run=run.id)


def needs_attention(store: Store, run: RunInfo) -> list[Remark]:
    """Why the run should be evaluated again, or its certificate amended."""
    return [found] if (found := outdated(store, run) or amendment_due(store, run)) else []


def outdated_runs(store: Store) -> list[RunInfo]:
    issued = numbers_by_run(store)
    return [run for run in list_runs(store) if run.id in issued and outdated(store, run)]
