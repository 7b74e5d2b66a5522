"""The sizes of a picture file. They are apart from `plots`, so that checking them does not load matplotlib."""

from typing import Annotated

from ppskit._basics.settings import Within

Inches = Annotated[float, Within(1, 100)]
Resolution = Annotated[float, Within(30, 2400)]
DPI = 160
