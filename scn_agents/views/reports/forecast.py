"""The report of a forecast: one HTML file, which draws each series from embedded data when its line is opened."""

from collections import defaultdict
from typing import Any

import numpy as np

from scn_agents.clock import DAY, WEEK, YEAR
from scn_agents.forecasting.smoothing.forecaster import Smoothing
from scn_agents.purchasing.accuracy import Accuracy, measure_accuracy
from scn_agents.purchasing.outlook import Outlook
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.reports.embedding import compact, runs_of, script_json
from scn_agents.views.reports.templates import fill_template
from scn_agents.views.words.cells import Cells, number
from scn_agents.views.words.patterns import pattern_sentences

_MOST_NUMBERS = 1_200_000
"""For the records of all series together, and again for their forecasts."""
_MOST_ROWS, _LEAST_ROWS, _LEAST_AHEAD = 1_500, 28, 7


def forecast_page(scenario: Scenario, outlook: Outlook) -> str:
    record, clock, now = outlook.record, outlook.today.network.clock, outlook.today.step
    count, accuracy = len(outlook.names), measure_accuracy(outlook.today)
    rows = min(len(record.sales), _MOST_ROWS, max(_LEAST_ROWS, _MOST_NUMBERS // count))
    ahead = min(outlook.horizon, max(_LEAST_AHEAD, _MOST_NUMBERS // (3 * count)))
    lines, sentences = _lines(outlook, accuracy, rows, ahead)
    data = {
        "dates": [clock.text_of(step) for step in range(now - rows, now + ahead)],
        "unit": clock.unit,
        "horizon": outlook.horizon,
        "recentSteps": max(3 * ahead, 36, min(336, clock.steps_in(12 * WEEK))),
        "sentences": sentences,
        "lines": lines,
    }
    return fill_template(
        "forecast.html",
        title=scenario.name,
        count=count,
        first=clock.text_of(now),
        last=clock.text_of(now + outlook.horizon - 1),
        verdict=_verdict(accuracy),
        summary=_summary(accuracy),
        scored=[clock.text_of(accuracy.steps.start), clock.text_of(accuracy.steps.stop - 1)],
        naive=_naive_words(accuracy.lag, clock.minutes),
        warnings=[
            *scenario.flat.warnings,
            *outlook.warnings,
            *(alert.text for alert in outlook.alerts if not alert.site),
            *outlook.notes,
        ],
        cut={"rows": rows, "ahead": ahead, "unit": clock.unit}
        if rows < len(record.sales) or ahead < outlook.horizon
        else None,
        other_method=scenario.forecast.method != "smoothing" or scenario.forecast.file is not None,
        data=script_json(data),
    )


def _lines(outlook: Outlook, accuracy: Accuracy, rows: int, ahead: int) -> tuple[list[dict[str, Any]], list[str]]:
    """One for each series, worst first, and the sentences that they refer to by number."""
    record = outlook.record
    fitted = Smoothing(record.series)
    fitted.advance(record.sales[..., None], record.usable, 0)
    fitted.fit()
    patterns, alerts = pattern_sentences(fitted), defaultdict(list)
    numbers: dict[str, int] = {}
    for alert in outlook.alerts:
        alerts[alert.site].append(alert)
    remarks = _remarks(outlook, fitted)
    sold = np.where(accuracy.sold > 0, accuracy.sold, np.nan)
    per_step = accuracy.sold / np.maximum(accuracy.rows, 1)
    shares = np.concatenate([accuracy.error, accuracy.bias]) / sold * 100
    one_offs = np.pad(fitted.one_offs[:, -rows:], ((0, 0), (max(0, rows - fitted.one_offs.shape[1]), 0)))
    # Steps between the last row and today have no sales, not sales of 0.
    recorded = max(0, rows - outlook.today.unrecorded)
    sales, unusable = record.sales[-rows:][:recorded].T, ~record.usable[-rows:][:recorded].T
    lines = []
    for series in outlook.order[np.argsort(-shares[0, outlook.order].round(1), kind="stable")]:
        own = alerts.get(outlook.names[series], [])
        texts = {
            "patterns": patterns[series] or ["No pattern stands out from the noise."],
            "remarks": [*(alert.text for alert in own), *remarks[series]],
            "alerts": [alert.kind for alert in own],
        }
        line = {
            "name": outlook.names[series],
            "figures": [round(float(figure), 2) for figure in (per_step[series], outlook.values[0, series].sum())],
            "shares": [None if np.isnan(share) else round(share, 1) for share in shares[:, series].tolist()],
            "sales": compact(sales[series]),
            "forecast": [compact(values) for values in outlook.values[:, series, :ahead]],
            "oneOffs": np.flatnonzero(one_offs[series]).tolist(),
            "soldOut": runs_of(unusable[series]),
            **{key: [numbers.setdefault(text, len(numbers)) for text in part] for key, part in texts.items()},
        }
        lines.append({key: value for key, value in line.items() if value})
    return lines, list(numbers)


def _remarks(outlook: Outlook, fitted: Smoothing) -> list[list[str]]:
    """For each series, what was left out of its whole record, which a chart may show only the end of."""
    series, rows = outlook.record.series, len(outlook.record.sales)
    usable = outlook.record.usable[: rows - outlook.today.unrecorded]
    factor = series.known.factor(series.names, series.clock, range(rows, rows + outlook.horizon))
    remarks = []
    for own, (one_offs, left_out) in enumerate(zip(fitted.one_offs.sum(axis=1), (~usable).sum(axis=0), strict=True)):
        texts = {
            f"Sales set aside as one-offs: {one_offs:,}.": one_offs,
            f"Steps taken as sold out, closed or not yet on sale: {left_out:,}.": left_out,
            "Your own factor changes this forecast.": factor is not None and (factor[own] != 1).any(),
        }
        remarks.append([text for text, applies in texts.items() if applies])
    return remarks


def _verdict(accuracy: Accuracy) -> str:
    if not (sold := accuracy.sold.sum()):
        return "The record has too few sales to say how accurate the forecast is."
    ours, naive = accuracy.error.sum(axis=1) / sold
    better, scored = (accuracy.error[0] < accuracy.error[1]).sum(), np.count_nonzero(accuracy.rows)
    return (
        f"One step ahead, the forecast missed by {ours:.1%} of sales, and a seasonal naive forecast by {naive:.1%}. "
        f"It did better than that for {better:,} of {scored:,} series."
    )


def _summary(accuracy: Accuracy) -> Cells:
    sold = accuracy.sold.sum() or np.nan
    rows = [
        [name, number(error.sum() / sold, ".1%"), number(bias.sum() / sold, "+.1%")]
        for name, error, bias in zip(("This forecast", "Seasonal naive"), accuracy.error, accuracy.bias, strict=True)
    ]
    return Cells(["All series", "Error", "Bias"], rows)


def _naive_words(lag: int, minutes: int) -> str:
    if lag == 1:
        return "the step before"
    if lag * minutes > YEAR / 2:
        return "the same time a year before"
    return f"the same {'day' if minutes == DAY else 'time'} a week before"
