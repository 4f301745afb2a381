"""What a strategy may use besides its network and settings. None of it changes the result."""

from dataclasses import dataclass, field

from scn_agents.control.cache import Cache
from scn_agents.progress import Progress, silent


@dataclass(frozen=True)
class Resources:
    cache: Cache = field(default_factory=Cache)
    jobs: int | None = None
    progress: Progress = silent
