"""What a scan's points have matched so far, as a tree in which points with the same matches share a node.

A node stands for its parent's matches and one more. So a match costs one look-up, and in a pile the lists are written
once for each face that has points, not once for each point.
"""

from contextlib import suppress

from trapgis.kernel.arrays import View, ints

try:
    import cython
except ImportError:
    from trapgis.kernel import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from trapgis.index.codes import EMPTY, FIRST_LIST, UNDECIDED

    INSIDE, ON_RING = 1, 2  # the bits of a point's state against one part
    PARENT, ENTRY, DEPTH, CODE, NODE_WORDS = 4, 5, 6, 7, 8
    MOST_WORDS, MOST_LIST_WORDS = 2**26, 2**30


class MatchTree:
    """A node goes by the place of its first word, and the root is 0. Parts must come in the order of their features.

    ``words[node + state]`` is the node that follows for a point in that state, if it is not below `first_new`.
    Once the tree `is_full`, its nodes are wrong, though safe to read.
    """

    def __init__(self) -> None:
        self.words = ints(1024 * NODE_WORDS)

    def clear(self) -> None:
        self.size, self.list_words, self.is_full, self.has_lists = 0, 0, False, False
        self.add(0, EMPTY, 0)

    def begin_part(self, feature: int) -> None:
        self.feature, self.first_new = feature, self.size

    def branch(self, node: int, state: int) -> int:
        """Make the node that follows. Of several entries for one feature, inside wins."""
        entry, depth = 2 * self.feature + (state >= ON_RING), self.words[node + DEPTH]
        if self.words[node + ENTRY] >> 1 == self.feature:
            following = self.add(self.words[node + PARENT], min(entry, self.words[node + ENTRY]), depth)
        else:
            following = self.add(node, entry, depth + 1)
            self.has_lists |= depth > 0
        self.words[node + state] = following
        return following

    def add(self, parent: int, entry: int, depth: int) -> int:
        node = self.size
        if node == len(self.words) and (self.is_full or not self.grow()):
            return 0
        self.size += NODE_WORDS
        self.words[node], self.words[node + 1], self.words[node + 2], self.words[node + 3] = node, 0, 0, 0
        self.words[node + PARENT], self.words[node + ENTRY], self.words[node + DEPTH] = parent, entry, depth
        self.words[node + CODE] = entry if depth <= 1 else UNDECIDED
        return node

    def grow(self) -> bool:
        self.is_full = True
        if self.size < MOST_WORDS:
            with suppress(MemoryError):
                larger = ints(min(4 * self.size, MOST_WORDS))
                larger[: self.size] = self.words
                self.words, self.is_full = larger, False
        return not self.is_full

    def reserve(self, node: int) -> None:
        """Give a node's list, if it needs one, its place among the `list_words`."""
        if self.words[node + CODE] == UNDECIDED and not self.is_full:
            self.words[node + CODE] = FIRST_LIST - self.list_words
            self.list_words += 1 + self.words[node + DEPTH]
            self.is_full = self.list_words > MOST_LIST_WORDS

    def write_lists(self, lists: View) -> None:
        for i in range(self.size // NODE_WORDS):
            node = NODE_WORDS * i
            if self.words[node + CODE] <= FIRST_LIST:
                at, depth = FIRST_LIST - self.words[node + CODE], self.words[node + DEPTH]
                lists[at] = depth
                for place in range(depth, 0, -1):
                    lists[at + place], node = self.words[node + ENTRY], self.words[node + PARENT]
