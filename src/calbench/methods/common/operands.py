"""What a measurement equation takes: floats, uncertain numbers or arrays alike."""

from typing import TypeVar

from calbench.analysis.study import Floats
from calbench.uncertainty import Uncertain

T = TypeVar("T", float, Uncertain, Floats)
