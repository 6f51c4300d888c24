"""A stored run as `show --json` prints it."""

from calbench.workflows.runs.recorded import recorded


def run_document(store, run):
    return recorded(store, run).to_json()
