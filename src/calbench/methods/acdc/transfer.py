"""Two thermal converters on a tee, each with a meter on its output."""

from functools import cached_property
from typing import ClassVar

from calbench.lab.datasheet import Kind
from calbench.methods.acdc import equations
from calbench.methods.acdc.budget import Inputs
from calbench.methods.acdc.circuit import TRANSFER_ROLES, Channel, Circuit, standard_converter
from calbench.methods.acdc.parameters import ConverterParameters
from calbench.methods.acdc.sweep import Sweep
from calbench.methods.common.operands import T


class Transfer(Sweep[ConverterParameters]):
    title = "AC-DC voltage transfer difference"
    description = (
        "The item and the standard were connected in parallel on a tee, and given alternating "
        "voltage and both polarities of direct voltage in turn. The item's AC-DC difference "
        "follows from the changes of both outputs."
    )
    roles: ClassVar[dict[str, Kind]] = {**TRANSFER_ROLES, "meter_item": "meter"}
    Parameters = ConverterParameters

    @cached_property
    def circuit(self) -> Circuit:
        p = self.parameters
        item = Channel("item", "meter_item", "item", p.exponent_item, p.item_range)
        return Circuit([standard_converter(p), item])

    def equation(self, x: Inputs[T]) -> T:
        return equations.transfer_difference(x.certified, *map(x.ratio, self.circuit.channels))
