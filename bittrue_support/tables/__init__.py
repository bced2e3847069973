"""The one reader and writer of tables: delimited text and workbooks, as people save them."""

from bittrue_support.tables.columns import Column
from bittrue_support.tables.header import Header
from bittrue_support.tables.reader import TableFile, read_header, read_table, stream_table
from bittrue_support.tables.table import Table
from bittrue_support.tables.writer import table_writer, write_table

__all__ = [
    "Column",
    "Header",
    "Table",
    "TableFile",
    "read_header",
    "read_table",
    "stream_table",
    "table_writer",
    "write_table",
]
