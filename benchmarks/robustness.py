"""Robust bounds: the time they take on the paper's network, and their soundness on 200 random cases."""

import sys
import time
from pathlib import Path

from support.targets import finish, show

from scn_agents import Coordinator, certify, load_scenario

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from doubts import worst_share_of_the_bound

DOUBTS = {"links_may_fail": True, "perish_range": (0.05, 0.15), "min_correction": 0.5}

paper = Coordinator(load_scenario("paper"))
for name in ("lsfc", "dcc-u", "sparse"):
    for doubts in ({}, *({key: value} for key, value in DOUBTS.items()), DOUBTS):
        design, start = paper.design(name), time.perf_counter()
        bound = certify(paper.scenario, design, **doubts).gamma_squared
        seconds = time.perf_counter() - start
        show(
            f"{name}, {', '.join(doubts) or 'no doubt'}", f"{bound:.1f}, {seconds:.1f} s", seconds <= 60, "at most 60 s"
        )
shares = [share for seed in range(200) if (share := worst_share_of_the_bound(seed)) is not None]
show(
    f"largest γ² seen over its bound, in the {len(shares)} of 200 that have one",
    f"{max(shares):.4f}",
    max(shares) <= 1,
    "at most 1",
)
finish()
