"""A Design as tables."""

from scn_agents.control.design import Design
from scn_agents.control.linear_model import IGNORES_SUPPLY
from scn_agents.scenario.network import Network
from scn_agents.views.words.cells import MISSING, Cells, number

_LEVEL_TITLES = {
    "site": "Site",
    "level": "Order up to",
    "reorder_point": "Reorder point",
    "aim": "Stock aimed at",
    "safety_factor": "Safety factor",
    "safety_stock": "Usual safety stock",
    "express_level": "Express up to",
    "express_factor": "Express factor",
    "stock_weight": "Stock weight",
    "old_stock_weight": "Old stock weight",
    "join_share": "Joins at share",
}


def design_facts(design: Design) -> dict[str, str]:
    return {
        "Method": design.method or MISSING,
        "Communication links": f"{design.links:,}",
        "Certified γ²": number(design.certified_gamma_squared),
        "True γ²": number(design.true_gamma_squared),
    }


def design_notes(design: Design, network: Network) -> list[str]:
    """To stand beside `design_facts`. A true γ² needs the same caveat as a certified one."""
    caveat = [IGNORES_SUPPLY] if network.supply.in_use and design.true_gamma_squared is not None else []
    return list(dict.fromkeys([*design.notes, *caveat])) if caveat else list(design.notes)


def index_cells(design: Design) -> Cells:
    """No rows for a design without local certificates."""
    return Cells(
        ["Chain", "ν", "ρ"],
        [[c.name, number(c.nu), number(c.rho)] for c in design.chains if c.nu is not None],
    )


def link_cells(design: Design) -> Cells:
    def site(chain: int, stage: int) -> str:
        return design.chains[chain].site_names[stage]

    links = [entry for entry in design.consensus_gains if entry.is_link]
    return Cells(
        ["Communication link from", "to", "Gain"],
        [[site(*link.source), site(*link.to), f"{link.gain:.4f}"] for link in links],
    )


def level_cells(design: Design, most: int | None = None) -> Cells:
    """No rows for a design without levels."""
    levels = design.levels[:most]
    rows = [[site, *(number(value, ",.2f") for value in values)] for site, *values in levels.itertuples(index=False)]
    return Cells([_LEVEL_TITLES.get(column, column) for column in levels], rows if len(levels.columns) > 1 else [])
