"""Which channels of a switch may be closed together."""

from collections.abc import Collection, Mapping

from calbench.lab.datasheet import Datasheet


def joined_channels(sheet: Datasheet, modules: Mapping[int, str], closed: Collection[int]) -> str:
    """Why these channels must not be closed together; "" if they may. `modules` is by slot."""
    for slot, model in modules.items():
        own = sorted({channel for channel in closed if channel // 100 == slot})
        if own[1:] and model in sheet.modules and sheet.modules[model].multiplexer:
            independent = [name for name, kind in sheet.modules.items() if not kind.multiplexer]
            return (
                f"Channels {' and '.join(map(str, own))} would be joined at the common terminal of "
                f"the {model}, which is a multiplexer. For four wires, put the current leads on "
                "one module and the sense leads on another, such as 101 and 201. For other "
                f"wiring, use a {' or a '.join(independent)}."
            )
    return ""
