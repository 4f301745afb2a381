"""The command line: arguments and messages only. Commands import what they need, so that --help is quick."""

import atexit
import gc
import logging
import sys
from collections.abc import Mapping

from scn_agents.cli.status import BAD_INPUT, NO_DESIGN, SYSTEM_ERROR
from scn_agents.errors import DesignError, InputError


def main(arguments: list[str] | None = None) -> None:
    # Imports, the compiler and figures make many objects that stay, and each full collection takes a quarter second.
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000, *thresholds[1:])
    atexit.register(gc.freeze)  # spares the last collection too
    from scn_agents.cli.commands import app

    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page has no γ, which is no reason to lose a result.
        getattr(stream, "reconfigure", dict)(errors="replace")
    logger = logging.getLogger("scn_agents")
    logger.handlers, logger.propagate = [_Warnings()], False
    try:
        app(arguments or ["compare", "paper"], prog_name="scn-agents")
    except (InputError, DesignError) as error:
        print(f"Error: {error}", file=sys.stderr)
        if isinstance(error, InputError) and error.settings:
            print(f"If the first choices are right, run:\n{_with_settings(arguments, error.settings)}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_DESIGN)
    except OSError as error:
        remedy = ". Check the free disk space and the permissions." if error.errno else ""
        print(f"Error: {error}{remedy}", file=sys.stderr)
        sys.exit(SYSTEM_ERROR)
    finally:
        logger.handlers, logger.propagate = [], True
        gc.set_threshold(*thresholds)


def _with_settings(arguments: list[str], settings: Mapping[str, object]) -> str:
    from scn_agents.cli.output import command_line
    from scn_agents.scenario.file.overrides import value_text

    return command_line(
        "scn-agents",
        *arguments,
        *(word for key, value in settings.items() for word in ("--set", f"{key}={value_text(value)}")),
    )


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, because a progress bar replaces the stream while it shows.
        print(f"Warning: {record.getMessage()}", file=sys.stderr)
