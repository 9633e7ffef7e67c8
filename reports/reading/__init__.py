"""One reader for printed tables and for lifetime data."""

from reports.reading.records import Observations, PrintedCell, PrintedTable
from reports.reading.table import read_table

__all__ = ["Observations", "PrintedCell", "PrintedTable", "read_table"]
