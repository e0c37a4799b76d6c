"""Finding records in the bytes of a study file that SQLite can no longer read.

The layout is that of https://www.sqlite.org/fileformat2.html. No link between pages is trusted:
every page is searched, and a record is known by its fields and its checksum.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs

from askopt.study.storage import tables
from askopt.study.storage.tables import Record

USUAL_PAGE = 4096
LEAF, BRANCH = 13, 5  # the first byte of a table's page
ROOTS = range(2, 10)  # the pages on which the tables and their indices begin
INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8)


@attrs.frozen
class Carved:
    """Each table's sound records by their keys, and the number of those that are not sound."""

    format: int
    records: dict[str, dict[Any, Record]]
    unsound: int
    missing_bytes: int

    def __len__(self) -> int:
        return sum(map(len, self.records.values()))


def carve(data: bytes) -> Carved:
    """Try the page size that the header has and the usual one, with checksums and then without."""
    stated = int.from_bytes(data[16:18]) if data[16:18] != b"\0\1" else 2**16
    sizes = {USUAL_PAGE, stated if stated >= 512 and stated.bit_count() == 1 else USUAL_PAGE}
    for format in (tables.FORMAT, 1):
        if best := max((_Pages(data, size).carved(format) for size in sorted(sizes)), key=len):
            break
    return best


@attrs.frozen
class _Pages:
    data: bytes
    size: int

    def carved(self, format: int) -> Carved:
        records, unsound = {table: dict[Any, Record]() for table in tables.TABLES}, 0
        for page in map(self._page, self._in_use()):
            found = list(self._records(page, format))
            unsound += max(len(self._pointers(page, 8)) - len(found), 0) * (page[0] == LEAF)
            for table, row, record in found:
                records[table].setdefault(record[0] if table == "study" else row, record)
        stated = int.from_bytes(self.data[28:32]) * self.size
        return Carved(format, records, unsound, max(stated - len(self.data), 0))

    def _page(self, number: int) -> bytes:
        return self.data[(number - 1) * self.size : number * self.size].ljust(self.size, b"\0")

    def _in_use(self) -> list[int]:
        """List the pages, the surest first. A free one may hold records that have been replaced."""
        numbers = range(2, -(-len(self.data) // self.size) + 1)
        free, linked, trunk = set[int](), set(ROOTS), int.from_bytes(self.data[32:36])
        while trunk in numbers and trunk not in free:
            following, count, *leaves = struct.unpack(f">{self.size // 4}I", self._page(trunk))
            free, trunk = free | {trunk, *leaves[:count]}, following
        for page in (self._page(n) for n in numbers if n not in free or n in ROOTS):
            if page[0] == BRANCH:
                linked.update(int.from_bytes(page[at : at + 4]) for at in self._pointers(page, 12))
                linked.add(int.from_bytes(page[8:12]))
        doubts = {number: (number in free) + (number not in linked) for number in numbers}
        return sorted((n for n in numbers if doubts[n] < 2), key=doubts.__getitem__)

    def _pointers(self, page: bytes, start: int) -> set[int]:
        count = min(int.from_bytes(page[3:5]), (self.size - start) // 2)
        return {at for at in struct.unpack_from(f">{count}H", page, start) if 8 < at < self.size}

    def _records(self, page: bytes, format: int) -> Iterator[tuple[str, int, Record]]:
        """Look where the page's list points, and behind each cell and each gap."""
        starts, gap = {*self._pointers(page, 8), int.from_bytes(page[5:7])}, 1
        while gap < (gap := int.from_bytes(page[gap : gap + 2])):
            starts.add(gap + int.from_bytes(page[gap + 2 : gap + 4]))
        for start in (waiting := sorted(starts)):  # the list grows
            with suppress(IndexError, ValueError, struct.error):
                row, fields, end = self._cell(page, start)
                if known := tables.recognised(row, fields, format):
                    yield known[0], row, known[1]
                    waiting += (after := set(range(end, end + 4)) - starts)  # past any fragment
                    starts |= after

    def _cell(self, page: bytes, at: int) -> tuple[int, list[Any], int]:
        length, at = _varint(page, at)
        row, at = _varint(page, at)
        if length > len(self.data):
            raise ValueError
        most, least = self.size - 35, (self.size - 12) * 32 // 255 - 23
        kept = least + (length - least) % (self.size - 4)
        local = length if length <= most else kept if kept <= most else least
        payload, end = bytearray(page[at : at + local]), at + local
        link = page[end : end + 4]
        while len(payload) < length and (number := int.from_bytes(link)):
            link = (more := self._page(number))[:4]
            payload += more[4:]
        return row, _fields(bytes(payload[:length]), length), end + 4 * (local < length)


def _fields(payload: bytes, length: int) -> list[Any]:
    (body, at), fields = _varint(payload, 0), list[Any]()
    header = payload[:body]
    while at < len(header) and body <= length:
        kind, at = _varint(header, at)
        size = INTEGER_SIZES[kind] if kind < 7 else 8 if kind == 7 else max(kind - 12, 0) // 2
        fields.append(_value(kind, payload[body : (body := body + size)]))
    if not body == length == len(payload):
        raise ValueError
    return fields


def _value(kind: int, raw: bytes) -> Any:
    if kind >= 12:
        return raw.decode() if kind % 2 else raw
    if kind == 7:
        return struct.unpack(">d", raw)[0]
    return kind - 8 if kind > 7 else int.from_bytes(raw, signed=True) if kind else None


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    raise ValueError  # no length or row of ours needs the ninth byte
