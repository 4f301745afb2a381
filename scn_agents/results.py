"""The public Results, and the functions that return it.

`experiments` lies below `views` and cannot draw, so the Results that users get adds the drawing here.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import ParamSpec

from scn_agents.experiments import comparison, results

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results(results.Results):
    """Tidy tables, with all that is needed to repeat the runs. docs/results.md documents every column."""

    def _repr_html_(self) -> str:
        """The report, in a notebook."""
        # Matplotlib is slow to load, and many users need only the tables.
        from scn_agents.views.reports.comparison import inline_report

        return inline_report(self)


def _returning_public_results(function: Callable[Arguments, results.Results]) -> Callable[Arguments, Results]:
    @wraps(function)
    def public(*arguments: Arguments.args, **options: Arguments.kwargs) -> Results:
        plain = function(*arguments, **options)
        return Results(**{field.name: getattr(plain, field.name) for field in fields(plain)})

    # Pickle finds a function by its module and name, as when a user sends it to a pool of processes.
    public.__module__ = __name__
    return public


compare = _returning_public_results(comparison.compare)
load_results = _returning_public_results(results.load_results)
