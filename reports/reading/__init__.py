"""One reader for printed tables and for lifetime data.

`formats` reduces any file to a grid of text cells. `table` and `data` interpret the grid, and refuse
whatever has two readings.
"""

from reports.reading.data import read_data
from reports.reading.records import Observations, PrintedCell, PrintedTable
from reports.reading.table import read_table

__all__ = ["Observations", "PrintedCell", "PrintedTable", "read_data", "read_table"]
