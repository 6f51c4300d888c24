"""Three unknown arms, which change places between three balances."""

from collections.abc import Sequence

from calbench.methods.resistance.bridges import equations, ring
from calbench.methods.resistance.bridges.balancer import Balance, Feed, Wiring
from calbench.methods.resistance.bridges.ring import NAMES, ORDERS, Arms, Circuit, diagram
from calbench.methods.resistance.stated_inputs import how_changed, lead
from calbench.uncertainty import Uncertain


class ThreeBalance(ring.ThreeArms[ring.ThreeArmParameters]):
    title = "Three resistances from three balances of a Wheatstone bridge"
    description = (
        "The three resistors and a decade box formed a Wheatstone bridge, which was balanced with "
        "the resistors in three orders. All three follow from the decade's settings alone, and "
        "are correlated."
    )
    Parameters = ring.ThreeArmParameters

    def _arms(self, decade: Sequence[Uncertain]) -> dict[str, Uncertain]:
        """The balances give each arm with its usual leads. Each rewiring departs from those."""
        setup, written = self.setup, self.parameters.lead_resistance
        own_leads = lead(setup, written, "decade leads")
        usual, settings = own_leads.value, [x + own_leads for x in decade]
        rough = equations.three_arms(*settings)
        for index, order in enumerate(ORDERS):
            leads = {n: lead(setup, written, f"{n} leads, balance {index + 1}") for n in order}
            changes = ((leads[n] - usual) / rough[n].value for n in order)
            settings[index] = equations.with_usual_leads(settings[index], *changes)
        return {name: arm - usual for name, arm in equations.three_arms(*settings).items()}

    def _circuits(self) -> Sequence[Circuit]:
        return [Circuit(order) for order in ORDERS]

    def _orders(self) -> Sequence[Arms]:
        return [[self._unknowns()[name] for name in order] for order in ORDERS]

    def _balances(self) -> Sequence[Balance]:
        found = []
        for number, order in enumerate(ORDERS, 1):
            text = "Balance {}: put {} between C and B, {} between B and D, {} between D and A."
            wiring = Wiring("arms", str(number), text.format(number, *order), diagram(order))
            feed, start = Feed({"source": self._drive}, [wiring]), self._start(order)
            found.append(self._balance(number, start, [feed], self._unknowns()[order[0]]))
        return found

    def _instructions(self) -> tuple[str, str]:
        text = "With the source off, wire the decade box and the three resistors into a ring."
        return f"{text}\n{how_changed(self.setup, 'arms', 'their order')}", diagram(NAMES)
