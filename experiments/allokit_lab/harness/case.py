"""The unit of work of a paper or a comparison."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd

Row: TypeAlias = dict[str, Any]
Frames: TypeAlias = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Case:
    """One unit of work, which may run in another process and is kept once finished.

    `measure` is a module-level function, called with `parameters` as keywords. Parameters and
    rows hold only what JSON can. The rows of all cases of one `experiment` make one data frame,
    in which the parameters are columns too.

    A `timed` case runs alone. One whose rows do not depend on the clock may share the machine.
    """

    experiment: str
    measure: Callable[..., list[Row]]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    timed: bool = True
