"""Turn blocks of rows into columns, without ever holding a Python object for each cell of the file."""

import itertools
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from numeric.cli.data.sources import Block
from numeric.cli.data.table import TEXT, Column, encoded
from numeric.core.arrays import Array

_PEEK = 200
"""If this many first cells all differ, little is saved by looking for repeats within the block."""


class _Piece(NamedTuple):
    """A block's part of a column: cells with few repeats, their hashes, and each row's place among them."""

    words: Array
    hashes: Array
    codes: Array


def columns_of(blocks: Iterable[Block], names: list[str], stored: Collection[str]) -> list[Column]:
    """One column for each name, and more if some row is wider."""
    numbers: list[Array] = []
    pieces: list[list[_Piece]] = [[] for _ in names]
    for block, rows in blocks:
        texts = list(itertools.zip_longest(*rows, fillvalue=""))
        pieces += [[_piece(("",) * len(each)) for each in numbers] for _ in texts[len(pieces) :]]
        texts += [("",) * len(rows)] * (len(pieces) - len(texts))
        for column, part in zip(pieces, texts, strict=True):
            column.append(_piece(part))
        numbers.append(block.astype(np.int32))
        rows.clear()
    every, headers = np.concatenate(numbers), names + [""] * (len(pieces) - len(names))
    return [
        Column(" ".join(header.split()) or f"number {i}", every, *_joined(pieces.pop(0)), stored)
        for i, header in enumerate(headers, 1)
    ]


def _piece(texts: tuple[str, ...]) -> _Piece:
    varied = len(set(texts[:_PEEK])) == _PEEK
    words, codes = (list(texts), np.arange(len(texts))) if varied else encoded(texts)
    words = list(map(str.strip, words))
    return _Piece(
        np.array(words, TEXT), np.fromiter(map(hash, words), np.int64, len(words)), codes.astype(np.uint16)
    )


def _joined(pieces: list[_Piece]) -> tuple[Array, Array]:
    """The distinct cells in order of appearance, and each row's place among them."""
    hashes = np.concatenate([piece.hashes for piece in pieces])
    starts = np.cumsum([0] + [len(piece.words) for piece in pieces[:-1]], dtype=np.int32)
    codes = np.concatenate([start + piece.codes for start, piece in zip(starts, pieces, strict=True)])
    order = np.argsort(hashes).astype(np.int32)
    hashes.sort()
    runs = np.flatnonzero(np.append(True, hashes[1:] != hashes[:-1])).astype(np.int32)
    del hashes
    words = np.concatenate([piece.words for piece in pieces])
    pieces.clear()
    if len(runs) == len(words):
        return words, codes
    first, own = np.empty_like(order), np.arange(len(words), dtype=np.int32)
    first[order] = np.repeat(np.minimum.reduceat(order, runs), np.diff(runs, append=len(words)))
    del order, runs
    later = np.flatnonzero(first != own)
    if (words[later] != words[first[later]]).any():  # two cells share a hash
        _, firsts, inverse = np.unique(words, return_index=True, return_inverse=True)
        first[:] = firsts[inverse]
    distinct = first == own
    codes = (np.cumsum(distinct, dtype=np.int32) - 1)[first][codes]
    del first, own
    return words[distinct], codes
