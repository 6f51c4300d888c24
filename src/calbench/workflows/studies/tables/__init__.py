"""The statistical studies, run on a table."""

from calbench.workflows.studies.tables.fits import line, linearity, regression
from calbench.workflows.studies.tables.readings import Finding, Readings
from calbench.workflows.studies.tables.scatter import correlation, days, group, homogeneity, summary

__all__ = [
    "Finding",
    "Readings",
    "correlation",
    "days",
    "group",
    "homogeneity",
    "line",
    "linearity",
    "regression",
    "summary",
]
