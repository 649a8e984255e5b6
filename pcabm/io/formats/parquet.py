"""Parquet files, as tables."""

from __future__ import annotations

import pyarrow as pa

from pcabm.io.formats.format import File, Format, Parts, only, parsing
from pcabm.io.sources.files import check_unpacked
from pcabm.io.tables.frames import frame_table
from pcabm.io.tables.table import check_cells


def _read(file: File) -> Parts:
    from pyarrow.parquet import ParquetFile

    with parsing(file.label, "Parquet: it is damaged or cut off", "Save it again, or as CSV."):
        about = ParquetFile(pa.BufferReader(file.upload.data)).metadata
        chunks = [
            about.row_group(group).column(column)
            for group in range(about.num_row_groups)
            for column in range(about.num_columns)
        ]
        check_cells(max(sum(chunk.num_values for chunk in chunks), about.num_rows), file.label)
        check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks), file.upload)
        # A long text that is stored once must not be copied into every row that has it.
        texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
        table = ParquetFile(pa.BufferReader(file.upload.data), read_dictionary=texts).read()
        return only(frame_table(table.to_pandas(integer_object_nulls=True), file.label))


PARQUET = Format("Parquet", _read, rb"PAR1\x15", several="likeliest")
