"""The HTML report: one file that makes no request and runs no script."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from taur_baselines.policies.registry import policy_names
from taur_baselines.report import charts
from taur_baselines.report.comparison import Comparison
from taur_baselines.report.summary import Summary, summary_table
from taur_baselines.report.table import Table
from taur_gym import __version__
from taur_gym.support.files import write_atomically
from taur_gym.support.text import printable

Section = tuple[Table, list[charts.Chart]]
_MOST_SHOWN = 3


def write_report(
    path: Path, comparisons: Sequence[Comparison], summaries: Sequence[Table] = ()
) -> None:
    """A section for each table of `summaries`, and then for each comparison."""
    sections: list[Section] = [(table, []) for table in summaries]
    _write(path, "Scheduler scores", sections + [(c.table(), _charts(c)) for c in comparisons])


def write_sweep_report(
    path: Path, name: str, cases: Mapping[str, list[Summary]], failures: Mapping[str, str]
) -> None:
    """A section for each case of a sweep."""
    sections = []
    for case, summaries in cases.items():
        pictures = [charts.scores(summaries)]
        if curves := {one.policy: one.curves for one in summaries if one.curves}:
            reference = summaries[0].results[0].reference_name
            pictures.append(charts.learning(curves, [one.policy for one in summaries], reference))
        sections.append((summary_table(case, summaries), pictures))
    _write(path, f"Sweep {name}", sections, sweep=True, failures=failures)


def _charts(comparison: Comparison) -> list[charts.Chart]:
    results, reference = comparison.results, comparison.results[0].reference_name
    names = [result.policy for result in results]
    pictures = [charts.scores(results), charts.trade_off(results)]
    pictures += [charts.cdf(label, each, names) for label, each in comparison.histograms.items()]
    if comparison.curves:
        curves = {name: [curve] for name, curve in comparison.curves.items()}
        pictures.append(charts.learning(curves, names, reference))
    agents = [name for name in names if name not in policy_names()] or names[:1]
    shown = [*agents[:_MOST_SHOWN], reference]
    return [*pictures, charts.shares({name: comparison.first_shares[name] for name in shown})]


def _write(path: Path, title: str, sections: Sequence[Section], **more: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, finalize=printable
    )
    template = environment.get_template("page.html")
    write_atomically(
        path, template.render(title=title, sections=sections, version=__version__, **more)
    )
