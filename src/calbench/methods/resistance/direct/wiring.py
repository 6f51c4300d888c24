"""How to wire a direct comparison on a given bench."""

from calbench.lab.setup import Setup

DIAGRAM = """\
source HI o────[ R_X item ]────•────[ R_N standard ]────o source LO
              │            │        │                │
              └─── U_X ────┘        └───── U_N ──────┘
                 meter_x                 meter_n"""


def instructions(setup: Setup) -> str:
    bench = setup.wired()
    n, x = bench.roles["meter_n"], bench.roles["meter_x"]
    lines = [
        f"With {bench.roles['source'].instrument} off, connect it, the item and the standard in "
        "series by their current terminals."
    ]
    for role, resistor in ((n, "standard"), (x, "item")):
        meter = role.instrument + (f" channel {role.channel}" if role.channel else "")
        if role.route:
            channels = ", ".join(map(str, role.route))
            switch = bench.roles["switch"].instrument
            meter = f"{switch} channel {channels}, whose common goes to {meter}"
        elif role is x and bench.leads("meter_n") == bench.leads("meter_x"):
            lines.append("You will be told when to move that meter to the item.")
            break
        lines.append(f"Connect the {resistor}'s potential terminals to {meter}.")
    if (
        n.instrument == x.instrument
        and n.channel != x.channel
        and setup.sheet("meter_n").common_low
    ):
        lines.append(
            "Channel 2 is referenced to channel 1 LO, so both LO leads go to the potential "
            "terminals next to the link between the resistors, and both HI leads to the outer "
            "ones. One voltage then reads negative, which does not matter."
        )
    return "\n".join(lines)
