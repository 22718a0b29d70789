"""Learns and evaluates a tree-augmented naive Bayes (TAN) network.

The class is a parent of every attribute, and the attributes form a tree among themselves.
`codes` has one row per attribute and one column per observation; -1 marks a missing value.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from riskcore._ranking import TIE_RELATIVE, largest
from riskcore._typing import BoolArray, FloatArray, IntArray
from riskcore.deviation.estimator import StoredArray, StoredModel

_NO_INFORMATION = 1e-13  # nats: round-off in the mutual information of independent attributes


def pair_counts(codes: IntArray, positive: BoolArray, states: int) -> FloatArray:
    """Count n[c, i, j, a, b]: observations of class c with attribute i in state a and j in b.

    Each state becomes a string of bits, so that one AND and one bit count cover 64 observations.
    """
    every = _products(codes, states)
    ones = _products(codes.compress(positive, axis=1), states)
    counts = np.stack([every - ones, ones]).reshape(2, len(codes), states, len(codes), states)
    return counts.transpose(0, 1, 3, 2, 4)


def _products(codes: IntArray, states: int) -> FloatArray:
    size, length = codes.shape
    bits = np.zeros((size, states, (length // 64 + 1) * 8), dtype=np.uint8)
    for state in range(states):
        bits[:, state, : -(-length // 8)] = np.packbits(codes == state, axis=1)
    words = bits.reshape(size * states, -1).view(np.uint64)
    products = np.zeros((len(words), len(words)))
    for row, word in enumerate(words):
        shared = np.bitwise_count(words[row:] & word).sum(axis=1, dtype=np.uint32)
        products[row, row:] = products[row:, row] = shared
    return products


def mutual_information_sum(counts: FloatArray) -> FloatArray:
    """Calculate n × the mutual information [nats] of each table in the last two axes.

    >>> float(mutual_information_sum(np.array([[5.0, 0], [0, 5]])).round(4))  # 10 ln 2
    6.9315
    """
    rows, columns = counts.sum(axis=-1), counts.sum(axis=-2)
    total = rows.sum(axis=-1)
    joint = xlogy(counts, counts).sum(axis=(-1, -2)) + xlogy(total, total)
    apart = xlogy(rows, rows).sum(axis=-1) + xlogy(columns, columns).sum(axis=-1)
    return np.maximum(joint - apart, 0)


def class_counts(
    codes: IntArray, positive: BoolArray, weights: FloatArray | None, states: int
) -> FloatArray:
    """Count n[i, c, a]: the weight of the observations of class c with attribute i in state a."""
    offset = positive * (states + 1) + 1
    counts = [np.bincount(row + offset, weights, 2 * states + 2) for row in codes]
    return np.reshape(counts, (len(codes), 2, states + 1))[:, :, 1:].astype(float)


class Tan(StoredModel):
    """A TAN's tree and conditional probability tables."""

    prior: StoredArray
    """P(class)."""
    parents: list[int | None]
    """Each attribute's parent in the tree. The first attribute is the root."""
    tables: list[StoredArray]
    """P(state | class, parent's state), indexed [class, parent's state, state]."""

    def log_odds(self, codes: IntArray) -> FloatArray:
        """Return ln P(class 1 | attributes) / P(class 0 | attributes), missing ones summed out."""
        odds = np.full(codes.shape[1], np.log(self.prior[1] / self.prior[0]))
        partial = codes.min(axis=0, initial=0) < 0
        if not partial.any():
            return odds + self._complete(codes)
        odds[~partial] += self._complete(codes[:, ~partial])
        odds[partial] += self._summed_out(codes[:, partial])
        return odds

    def _complete(self, codes: IntArray) -> FloatArray:
        ratio = np.zeros(codes.shape[1])
        for own, parent, table in zip(codes, self.parents, self.tables, strict=True):
            cell = own if parent is None else codes[parent] * np.int16(table.shape[2]) + own
            ratio += np.log(table[1] / table[0]).take(cell)
        return ratio

    def _summed_out(self, codes: IntArray) -> FloatArray:
        """Pass messages from the leaves to the root, keeping their scale as a logarithm."""
        ratio = np.zeros(codes.shape[1])
        inbox: dict[int | None, FloatArray] = {}
        for node in reversed(self.order()):
            table, own = self.tables[node], codes[node]
            possible = (own == np.arange(table.shape[2])[:, None]) | (own < 0)
            message = table @ (inbox.pop(node, 1.0) * possible)
            message *= inbox.get(self.parents[node], 1.0)
            scale = message.max(axis=1, keepdims=True)
            inbox[self.parents[node]] = np.maximum(message / scale, 1e-250)
            ratio += np.log(scale[1, 0]) - np.log(scale[0, 0])
        return ratio

    def order(self) -> list[int]:
        """Return the attributes, each after its parent."""
        order = [0] if self.parents else []
        for node in order:
            order.extend(child for child, parent in enumerate(self.parents) if parent == node)
        return order


def learn_tan(
    codes: IntArray,
    positive: BoolArray,
    sizes: Sequence[int],
    *,
    smoothing: float = 1.0,
    back_off: float = 0.0,
) -> Tan:
    """Learn the tree and its tables from attributes with `sizes` states each.

    The tree is the maximum spanning tree on I(Xi; Xj | class). Each table has a BDeu prior
    worth `smoothing` observations, and each of its rows leans on P(state | class) with the weight
    of `back_off` more. A pair is counted wherever both of its values are present.
    """
    counts = pair_counts(codes, positive, max(sizes))
    information = mutual_information_sum(counts).sum(axis=0) / np.maximum(
        counts.sum(axis=(0, 3, 4)), 1
    )
    parents = spanning_tree(np.where(information > _NO_INFORMATION, information, 0))
    tables = []
    for node, parent in enumerate(parents):
        alone = counts[:, node, node].sum(axis=1, keepdims=True)[:, :, : sizes[node]]
        table = _normalised(alone + smoothing / alone.size)
        if parent is not None:
            seen = counts[:, parent, node, : sizes[parent], : sizes[node]]
            table = _normalised(seen + smoothing / seen.size + back_off * table)
        tables.append(table)
    prior = np.array([(~positive).sum(), positive.sum()]) + smoothing / 2
    return Tan(prior=prior / prior.sum(), parents=parents, tables=tables)


def _normalised(counts: FloatArray) -> FloatArray:
    return counts / counts.sum(axis=-1, keepdims=True)


def spanning_tree(weights: FloatArray) -> list[int | None]:
    """Return each node's parent in the maximum spanning tree rooted at node 0 (Prim, 1957).

    Edges of weight zero are kept, which scipy's sparse routine would drop.

    >>> spanning_tree(np.array([[0, 1, 3], [1, 0, 2], [3, 2, 0.0]]))
    [None, 2, 0]
    """
    nearest = np.zeros(len(weights), dtype=int)
    best = weights[0].copy()
    waiting = np.arange(len(weights)) > 0
    while waiting.any():
        node = largest(np.where(waiting, best, -np.inf))
        waiting[node] = False
        closer = waiting & (weights[node] > best + TIE_RELATIVE * np.abs(best))
        best[closer], nearest[closer] = weights[node, closer], node
    return [None, *nearest[1:].tolist()]
