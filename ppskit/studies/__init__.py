"""Comparisons of algorithms: problems × algorithms × seeds, with a paper's tables and figures at the end."""

from ppskit._indicators.yardstick import Yardstick
from ppskit.studies._report.report import Report
from ppskit.studies._study import Study

__all__ = ["Report", "Study", "Yardstick"]
