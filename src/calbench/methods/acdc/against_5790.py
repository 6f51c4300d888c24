"""An AC measurement standard, such as a 5790A, against a thermal converter."""

from functools import cached_property
from typing import ClassVar

from calbench.lab.datasheet import Kind
from calbench.methods.acdc import equations
from calbench.methods.acdc.budget import Inputs
from calbench.methods.acdc.circuit import TRANSFER_ROLES, Channel, Circuit, standard_converter
from calbench.methods.acdc.parameters import ItemParameters
from calbench.methods.acdc.sweep import Sweep
from calbench.methods.common.operands import T


class Against5790(Sweep[ItemParameters]):
    title = "AC-DC difference of an AC measurement standard"
    description = (
        "The item and a thermal transfer standard were connected in parallel on a tee. The item's "
        "AC-DC difference follows from the direct voltages, of both polarities, at which each "
        "shows what it showed on alternating voltage."
    )
    roles: ClassVar[dict[str, Kind]] = {**TRANSFER_ROLES, "item": "meter"}
    Parameters = ItemParameters

    @cached_property
    def circuit(self) -> Circuit:
        p = self.parameters
        return Circuit([standard_converter(p), Channel("item", "item", locked=p.item_range)])

    def equation(self, x: Inputs[T]) -> T:
        return equations.difference_of_a_5790(x.certified, *map(x.ratio, self.circuit.channels))
