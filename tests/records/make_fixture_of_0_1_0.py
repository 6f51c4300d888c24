"""Made format-1-earlier-rules.zip, a lab as release 0.1.0 left it. All its data is made up.

It uses the command line alone, and must be run with that release installed, not with this one.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

HAND_BENCH = """
instruments.supply.model = "gwinstek-gps-3030dd"
instruments.left.model = "extech-ex542"
instruments.right.model = "extech-ex542"
roles = { source = "supply", meter_n = "left", meter_x = "right" }
"""
# The item is a 3458A, whose transfer accuracy that release left out.
AC_METER = ["ac-meter", "--sim", "--set=voltages=1 V", "--set=frequencies=1 kHz", "--set=cycles=3"]
SIGNED = ["--by=Signatory", "--format=csv", "--set=job.customer=C", "--set=job.customer_address=A"]


def calbench(*words, status=0):
    done = subprocess.run([sys.executable, "-m", "calbench", *words], input=b"", check=False)
    assert done.returncode == status, words


if __name__ == "__main__":
    target = Path(__file__).resolve().with_name("format-1-earlier-rules.zip")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        calbench("run", *AC_METER)  # SIM-0001
        calbench("issue", "SIM-0001", *SIGNED)
        calbench("run", *AC_METER, "--seed=2")  # SIM-0002, never issued
        source = ["ac-source", *AC_METER[1:], "--set=points=[]"]
        by_a_3458a = ["--set=simulation=ac-source-meter", "--set=standard.quantity=error"]
        calbench("run", *source, *by_a_3458a)  # SIM-0003
        calbench("issue", "SIM-0003", *SIGNED)
        calbench("assets", "adopt", "SIM-0003")
        by_that = ["--set=simulation=ac-source-5790", "--set=standard.asset=CAL-5700"]
        calbench("run", *source, *by_that)  # SIM-0004, which has no 3458A but rests on SIM-0003
        calbench("issue", "SIM-0004", *SIGNED)
        rows = "".join(f"0.1,{0.15 + 1e-5 * n + 1e-7 * (n % 3):.7f}\n" for n in range(12))
        Path("made-up.csv").write_text(f"U_N,U_X\n{rows}", encoding="utf-8")
        calbench("evaluate", "direct-comparison", "made-up.csv")  # R-0001, with warnings
        Path("hands.toml").write_text(HAND_BENCH, encoding="utf-8")
        # R-0002. Nobody confirms that the supply is off, which is an alarm.
        calbench("run", "direct-comparison-manual", "--bench=hands.toml", status=1)
        calbench("backup", str(target))
