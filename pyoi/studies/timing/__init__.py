"""Where an analysis by Lorenc's volumes spends its time."""

from pyoi.studies.timing.study import Timing, time_analysis

__all__ = ["Timing", "time_analysis"]
