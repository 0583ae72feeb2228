"""Reading and writing problem files, tables and run sheets."""

from elbowroom.files.disk import FilePath, read_bytes, write_atomically
from elbowroom.files.fallback import not_written, save_elsewhere
from elbowroom.files.outline_file import UNSURE_OF_DEGREES, options_to_read
from elbowroom.files.printed_design import design_from_table
from elbowroom.files.problem_file import (
    TABLE_SECTIONS,
    plain_part,
    problem_from_dict,
    problem_to_dict,
    read_tables,
    stored_table,
    tables_and_notices,
    words_in,
)
from elbowroom.files.run_sheet import check_sheet_ending
from elbowroom.files.tables import table_from_text
from elbowroom.files.writing import as_delimited, check_ending, write_table
from elbowroom.problem.axes import MAX_CATEGORIES
from elbowroom.problem.faults import Faults
from elbowroom.problem.region.listed import categories_among, completed
from elbowroom.problem.rules.blocks import block_headings
from elbowroom.problem.tables.categories import category_notices
from elbowroom.problem.tables.headings import name_and_unit
from elbowroom.problem.tables.numerals import (
    is_error,
    is_grouped,
    is_percentage,
    looks_like_a_number,
)
from elbowroom.problem.tables.table import Cell, as_text, matches, plain, same_text

__all__ = [
    "MAX_CATEGORIES",
    "TABLE_SECTIONS",
    "UNSURE_OF_DEGREES",
    "Cell",
    "Faults",
    "FilePath",
    "as_delimited",
    "as_text",
    "block_headings",
    "categories_among",
    "category_notices",
    "check_ending",
    "check_sheet_ending",
    "completed",
    "design_from_table",
    "is_error",
    "is_grouped",
    "is_percentage",
    "looks_like_a_number",
    "matches",
    "name_and_unit",
    "not_written",
    "options_to_read",
    "plain",
    "plain_part",
    "problem_from_dict",
    "problem_to_dict",
    "read_bytes",
    "read_tables",
    "same_text",
    "save_elsewhere",
    "stored_table",
    "table_from_text",
    "tables_and_notices",
    "words_in",
    "write_atomically",
    "write_table",
]
