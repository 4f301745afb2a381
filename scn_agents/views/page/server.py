"""Serving the page on this machine alone, with every asset from the installed packages."""

import os
import socket
import threading
import time
import warnings
import webbrowser
from collections.abc import Callable
from importlib.util import find_spec

from scn_agents.errors import InputError
from scn_agents.scenario.scenario import Scenario
from scn_agents.views.page.served import set_served_scenario

HOST = "127.0.0.1"
_USUAL_PORTS = range(8765, 8785)
_SETTINGS = {
    "SOLARA_APP": "scn_agents.views.page.app",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",
}


def serve(scenario: Scenario, port: int | None, open_browser: bool, announce: Callable[[str], None]) -> None:
    """Blocks until Ctrl-C. Without a port, the first free one of the usual ones is taken."""
    if not all(find_spec(name) for name in ("solara", "altair", "uvicorn")):
        raise InputError('The page needs the viz extra. In the clone, run: pip install ".[viz]"')
    import uvicorn

    listener = _listen(port)
    url = f"http://{HOST}:{listener.getsockname()[1]}"
    set_served_scenario(scenario)
    os.environ.update(_SETTINGS)
    # Solara's advice on HTTPS cookies and on Mesa's own hooks is nothing a user can act on.
    warnings.filterwarnings("ignore", category=UserWarning, module="solara")
    config = uvicorn.Config("solara.server.starlette:app", log_level="warning", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)

    def when_ready() -> None:
        while not server.started:
            time.sleep(0.05)
        announce(url)
        if open_browser:
            webbrowser.open(url)

    threading.Thread(target=when_ready, daemon=True).start()
    with listener:
        server.run(sockets=[listener])


def _listen(port: int | None) -> socket.socket:
    for candidate in _USUAL_PORTS if port is None else [port]:
        try:
            return socket.create_server((HOST, candidate))
        except (OSError, OverflowError) as error:
            problem = error
    raise InputError(f"--port {candidate} cannot be used ({problem}). Choose another, such as 8800.")
