"""The statistical studies of Barashkova (2006, 4.3), over stored AC-DC sweeps.

Each run counts as one day.
"""

from calbench.workflows.studies.sweeps.loading import study_runs
from calbench.workflows.studies.sweeps.report import Report, draw_report

__all__ = ["Report", "draw_report", "study_runs"]
