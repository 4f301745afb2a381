"""An ordering rule of your own, beside the built-in ones."""

from scn_agents import Inventory, compare, load_scenario


class CloseHalfTheGap(Inventory):
    """Pass on what was last asked for, replace the planned waste, and close half the gap in inventory position."""

    def decide_order(self) -> float:
        waste = self.steady_order - self.planned_request
        wanted_position = self.target + self.delay * self.steady_order
        return self.last_request + waste + 0.5 * (wanted_position - self.position)


results = compare(load_scenario("paper"), ["lsfc", CloseHalfTheGap], runs=4, engine="mesa")
print(results.summary[["capmae", "tracking", "fill_rate", "bullwhip"]].round(3))
