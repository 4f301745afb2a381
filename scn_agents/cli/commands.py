"""Each command's arguments. The work is in `actions`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from scn_agents.version import __version__

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Source = Annotated[str, Argument(metavar="SCENARIO", help="A TOML file, or paper, paper-published or depot.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a dotted key. Repeatable.")]
Strategies = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="Default: the scenario's list, or the paper's five, sparse and adaptive, and with costs all.",
    ),
]
Runs = Annotated[int, Option(help="Runs of each strategy.")]
Seed = Annotated[int, Option(help="Fixes every random draw.")]
Engine = Annotated[str, Option(metavar="batch|mesa", help="The compiled kernel, or the Mesa agents.")]
Jobs = Annotated[int | None, Option(help="Workers. Default: one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Folder = Annotated[Path | None, Option(metavar="DIR", help="Default: a new folder under results/.")]
Force = Annotated[bool, Option("--force", help="Replace existing output.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
FillRate = Annotated[
    float | None, Option(metavar="F", help="Tune for the cheapest levels that give every site this rate.")
]
DesignFile = Annotated[Path | None, Option("--design", metavar="FILE", help="A saved design, in place of --strategy.")]
Today = Annotated[str | None, Option(metavar="DATE", help="Default: the step after the last recorded row.")]
_STRATEGY_HELP = (
    "lssc, lsfc, gcc, dcc-c, dcc-u, sparse, adaptive, base-stock, echelon-base-stock, order-up-to, s-S or projected."
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"scn-agents {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design and stress-test inventory control in supply chain networks.

    With no arguments, it runs: compare paper
    """


@app.command()
def example(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the exports, the scenario and the report go.")],
    today: Annotated[str | None, Option(metavar="DATE", help="Default: the computer's date.")] = None,
    force: Force = False,
) -> None:
    """Write an invented firm's exports, and find today's orders."""
    from scn_agents.cli.example import example

    example(folder, today, force)


@app.command()
def compare(
    scenario: Source,
    strategies: Strategies = None,
    runs: Runs = 1000,
    seed: Seed = 0,
    engine: Engine = "batch",
    jobs: Jobs = None,
    out: Folder = None,
    tune: Annotated[bool, Option("--tune", help="Tune each strategy's levels before it is scored.")] = False,
    fill_rate: FillRate = None,
    design: Annotated[list[Path] | None, Option(metavar="FILE", help="Add a saved design. Repeatable.")] = None,
    details: Annotated[bool, Option("--details", help="Also print the paired, cost and recovery tables.")] = False,
    as_json: AsJson = False,
    no_report: Annotated[bool, Option("--no-report", help="Skip the figures and report.html.")] = False,
    force: Force = False,
    settings: Settings = None,
) -> None:
    """Compare strategies on the same random inputs."""
    from scn_agents.cli import actions

    options = {"runs": runs, "seed": seed, "engine": engine, "jobs": jobs, "tune": tune, "fill_rate": fill_rate}
    loaded = actions.load(scenario, settings)
    actions.compare(
        loaded,
        strategies,
        design or [],
        out,
        force,
        as_json=as_json,
        details=details,
        with_report=not no_report,
        **options,
    )


@app.command()
def tune(
    scenario: Source,
    strategy: Annotated[str, Option(help=_STRATEGY_HELP)],
    fill_rate: FillRate = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Folder = None,
    as_json: AsJson = False,
    force: Force = False,
    settings: Settings = None,
) -> None:
    """Find a strategy's levels of least cost."""
    from scn_agents.cli import actions, tuning

    loaded = actions.load(scenario, settings)
    tuning.tune(loaded, scenario, strategy, fill_rate, out, as_json, force, seed=seed, jobs=jobs, scheduler=scheduler)


@app.command()
def orders(
    scenario: Source,
    stock: Annotated[
        Path, Option(metavar="FILE", help="A stock report, or a file with the columns site, stock, arriving_1, …")
    ],
    open_orders: Annotated[
        Path | None, Option("--open", metavar="FILE", help="Open orders, with product, quantity and due date.")
    ] = None,
    today: Today = None,
    missing_stock: Annotated[
        str | None, Option(metavar="zero", help="Go on even if the stock report lacks a shop or most sites.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="DIR", help="Write a page, a workbook and a file for each supplier.")
    ] = None,
    strategy: Annotated[str | None, Option(help=f"{_STRATEGY_HELP} Default: projected, tuned if it can be.")] = None,
    tune: Annotated[bool, Option("--tune", help="Tune the strategy's levels first.")] = False,
    fill_rate: FillRate = None,
    design: DesignFile = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Also save the table of sites.")] = None,
    as_json: AsJson = False,
    force: Force = False,
    settings: Settings = None,
) -> None:
    """Say what to buy and ship today, and what needs attention."""
    from scn_agents.cli import actions, advising

    inputs = advising.Inputs(stock, open_orders, design, today, missing_stock)
    outputs = advising.Outputs(out, report, as_json, force)
    choice = advising.Choice(strategy, tune, fill_rate, jobs, scheduler)
    advising.check_arguments(inputs, choice, outputs)
    advising.orders(actions.load(scenario, settings), inputs, choice, outputs)


@app.command()
def forecast(
    scenario: Source,
    horizon: Annotated[int, Option(help="How many steps to forecast.")] = 28,
    stock: Annotated[
        Path | None, Option(metavar="FILE", help="As for orders. It tells a sold-out product from a stopped one.")
    ] = None,
    today: Today = None,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Save every series and step.")] = None,
    report: Annotated[Path | None, Option(metavar="DIR", help="Write a page with charts, patterns and errors.")] = None,
    as_json: AsJson = False,
    force: Force = False,
    settings: Settings = None,
) -> None:
    """Forecast each recorded series, with 80% ranges."""
    from scn_agents.cli import actions, forecasting

    forecasting.forecast(actions.load(scenario, settings), horizon, stock, today, out, report, as_json, force)


@app.command()
def design(
    scenario: Source,
    strategy: Annotated[str, Option(help=_STRATEGY_HELP)],
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the design as JSON.")] = None,
    force: Force = False,
    settings: Settings = None,
) -> None:
    """Find a strategy's gains, links and certificate."""
    from scn_agents.cli import actions

    actions.design(actions.load(scenario, settings), strategy, out, force)


@app.command()
def certify(
    scenario: Source,
    strategy: Annotated[str | None, Option(help=_STRATEGY_HELP)] = None,
    design: DesignFile = None,
    perish_range: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="Each perish rate may be anywhere in it.")
    ] = None,
    links_may_fail: Annotated[
        bool, Option("--links-may-fail", help="Any communication links may fall silent.")
    ] = False,
    min_correction: Annotated[
        float | None, Option(metavar="SHARE", help="Orders may be cut to this share of their correction.")
    ] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Prove a bound on γ², also under doubts about the plant."""
    from scn_agents.cli import actions

    actions.certify(
        actions.load(scenario, settings), strategy, design, as_json, perish_range, links_may_fail, min_correction
    )


@app.command()
def simulate(
    scenario: Source,
    strategy: Annotated[str | None, Option(help=_STRATEGY_HELP)] = None,
    design: DesignFile = None,
    seed: Seed = 0,
    out: Folder = None,
    animate: Annotated[Path | None, Option(metavar="FILE.gif", help="Also save the run as an animation.")] = None,
    force: Force = False,
    settings: Settings = None,
) -> None:
    """Make one Mesa run and save every agent's history."""
    from scn_agents.cli import actions

    actions.simulate(actions.load(scenario, settings), strategy, design, seed, out, animate, force)


@app.command()
def report(folder: Annotated[Path, Argument(metavar="DIR", help="A folder that compare wrote.")]) -> None:
    """Build the figures and report.html from saved results."""
    from scn_agents.cli import actions

    actions.report(folder)


@app.command()
def view(
    scenario: Source = "paper",
    port: Annotated[int | None, Option(help="Default: 8765, or the next free one.")] = None,
    no_open: Annotated[bool, Option("--no-open", help="Do not open a browser.")] = False,
    settings: Settings = None,
) -> None:
    """Watch a scenario run in the browser, on 127.0.0.1."""
    from scn_agents.cli import actions

    actions.view(actions.load(scenario, settings), port, not no_open)


@app.command()
def init(
    file: Annotated[Path, Argument(help="The scenario file to write.")],
    chains: Annotated[int | None, Option(help="Default: 3.")] = None,
    stages: Annotated[int | None, Option(help="Default: 4, or 2 with --from.")] = None,
    seed: Seed = 0,
    export: Annotated[
        Path | None,
        Option("--from", metavar="FILE", help="Build it around this sales export: CSV, xlsx, Parquet, gzip or zip."),
    ] = None,
    items: Annotated[
        Path | None, Option(metavar="FILE", help="The item list: suppliers, lead times, packs, costs and prices.")
    ] = None,
    depot: Annotated[
        bool, Option("--depot", help="Supply all shops from one depot, with a tree for each product.")
    ] = False,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only matching rows. Repeatable.")
    ] = None,
    holidays: Annotated[
        str | None, Option(metavar="CODE", help="Public holidays of a country or region, such as DE or DE-BW.")
    ] = None,
    drivers: Annotated[
        Path | None, Option(metavar="FILE", help="Promotions, prices and events by date, past and planned.")
    ] = None,
    force: Force = False,
    settings: Settings = None,
) -> None:
    """Write a commented scenario to start from."""
    from scn_agents.cli import starting

    starting.init(file, chains, stages, seed, export, items, depot, where, holidays, drivers, force, settings)


@app.command()
def check(
    scenario: Source,
    details: Annotated[bool, Option("--details", help="Print every site and warning, however many.")] = False,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Validate a scenario, its data files and its targets."""
    from scn_agents.cli import checking

    checking.check(scenario, settings, as_json, details)


@app.command()
def sweep(
    scenario: Source,
    vary: Annotated[list[str], Option(metavar="KEY=A,B,C", help="Values to try for a dotted key. Repeatable.")],
    strategies: Strategies = None,
    runs: Runs = 1000,
    seed: Seed = 0,
    engine: Engine = "batch",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Folder = None,
    resume: Annotated[bool, Option("--resume", help="Continue the sweep in --out.")] = False,
    force: Force = False,
    settings: Settings = None,
) -> None:
    """Compare strategies for every combination of values."""
    from scn_agents.cli import actions

    loaded = actions.load(scenario, settings)
    actions.sweep(loaded, vary, strategies, runs, seed, engine, jobs, scheduler, out, resume, force)
