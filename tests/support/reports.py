"""A test run's report as text."""

from diybench.reports.results_json import json_parts


def render_json(report):
    return "".join(json_parts(report))
