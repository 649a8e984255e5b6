"""The rdata package's parser, made safe and lenient. It is slow to import, so import this late."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, parse_data
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from pcabm.io.tables.table import check_cells

# R's numbers for the kinds of object that rdata does not know. No network needs them, but one in
# a fitted model would make a whole workspace unreadable.
_WEAK_REFERENCE = 23
_RAW = 24
_PERSISTENT = 247
_PACKAGE = 248
_BASE_NAMESPACE = 250
_UNBOUND = 252
_NULL = 254
_HAS_ATTRIBUTES = 1 << 9


class _Parser(ParserXDR):
    def parse_int(self) -> int:
        if len(data := self.file.read(4)) < 4:
            raise EOFError
        return int.from_bytes(data, signed=True)

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        unknown = (_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
        if (kind := flags & 0xFF) not in unknown or info_int is not None:
            self.file.seek(-4, 1)
            return super().parse_R_object(references, bytecode_rep_list, info_int)
        nothing = RObject(parse_r_object_info(_NULL), None, None)
        if kind == _RAW:
            self.parse_string(self.parse_int())
        elif kind in (_PERSISTENT, _PACKAGE):
            self.parse_int()
            self._parse_vector_value(references, bytecode_rep_list)
        if kind in (_WEAK_REFERENCE, _PERSISTENT, _PACKAGE):
            references.append(nothing)
        if kind in (_WEAK_REFERENCE, _RAW) and flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references, bytecode_rep_list)
        return nothing


def parse(data: bytes, label: str) -> RObject:
    """The tree of objects in an unpacked file."""
    expanded = 0

    def sequence(expand: Any, state: RObject) -> Any:
        # R stores 1:n as three numbers, so a few bytes could ask for any amount of memory.
        nonlocal expanded
        check_cells(expanded := expanded + abs(int(state.value[0])), label)
        return expand(state)

    constructors = {
        name: partial(sequence, expand) if name.startswith(b"compact") else expand
        for name, expand in DEFAULT_ALTREP_MAP.items()
    }
    body = memoryview(data)[5 * data.startswith(b"RD") :]
    with warnings.catch_warnings(action="ignore"):
        if body[:2] != b"X\n":
            return parse_data(data, altrep_constructor_dict=constructors).object
        parser = _Parser(body[2:], expand_altrep=True, altrep_constructor_dict=constructors)
        return parser.parse_all().object
