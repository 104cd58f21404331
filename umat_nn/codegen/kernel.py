"""A scheme as a kernel for a batch of independent points.

A block of points is read into rows and tried as a whole. If some of them rest, all get that answer. Then the active
ones are packed together, and they alone run the steps.
"""

from .assembly import Code, Whole
from .elementary import EXPANSIONS
from .graph import CONDITIONS, TRUE, Node, ordered, select
from .lanes import Constants, Lanes
from .machine import data_of, vector_width
from .rows import Array, Block, Rows
from .scheme import Answer, Scheme, Statement, needs

INPUTS = ("strain", "old", "conditions")
OUTPUTS = ("stress", "state", "tangent", "energy", "status", "iterations")
KINDS = {"status": "i8", "iterations": "i32"}  # the other arrays hold doubles
ARRAYS = ("constants", *INPUTS, *OUTPUTS)

ROOM = 3500  # doubles in the rows of a block, so that they stay in the first-level cache
SHORTEST, LONGEST = 64, 256  # points in a block
# How many vectors go through a loop together, by the most operations that it may have. More vectors hide more
# latency, but they need more registers, take longer to compile, and wait for their slowest lane.
VECTORS = {4: 500, 2: 2500}
DEAR = ("sqrt", "reciprocal", "entry", *EXPANSIONS)  # what the trial keeps, rather than have it computed again
FUNCTION_COST = 30  # operations


def batch_kernel(scheme: Scheme) -> str:
    """The text of ``run(first, end, *ARRAYS)``, which fills those points' results. It returns 0 if all are done."""
    return Batch(scheme).text()


def vectors_for(roots: list[Node]) -> int:
    operations = sum(FUNCTION_COST if node.op in EXPANSIONS else 1 for node in ordered(roots) if node.args)
    return next((vectors for vectors, most in VECTORS.items() if operations <= most), 1)


def _kept(scheme: Scheme, flag: Node, constants: Constants) -> list[Node]:
    """The dear values of the trial that the rest of the scheme uses."""
    trial = [node for node in ordered([flag]) if node.op in DEAR and not node.variables <= constants.names]
    later = ordered([*needs(scheme.steps), *scheme.answer.nodes(), *scheme.resting().nodes()], dict.fromkeys(trial))
    used = {arg for node in later for arg in node.args}
    return [node for node in trial if node in used and node.op not in CONDITIONS]


class Batch:
    """Writes the loop over blocks."""

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self.code = code = Code()
        data = {name: data_of(code, f"%{name}") for name in ARRAYS}
        self.constants = Constants(code, data["constants"], scheme.constants)
        self.flag = select(scheme.valid & scheme.active, 1, 0)
        self.inputs = [node for name in INPUTS for node in getattr(scheme, name)]
        self.kept = _kept(scheme, self.flag, self.constants)

        rows = len(self.inputs) + len(self.kept) + len(scheme.answer.nodes())
        self.length = min(max(ROOM // rows // 32 * 32, SHORTEST), LONGEST)
        reads = {name: Array(data[name], len(getattr(scheme, name))) for name in INPUTS}
        fields = scheme.answer.fields()
        writes = {name: Array(data[name], len(fields[name]), KINDS.get(name, "double")) for name in OUTPUTS}
        self.given = Rows(code, reads, self.length, spare=len(self.kept))
        self.results = Rows(code, writes, self.length)
        self.flags, self.origin = code.reserve("double", self.length), code.reserve("i64", self.length)
        self.active = code.reserve("i64")
        self.status = data["status"]

        self.width = vector_width()
        self.vectors = vectors_for([*needs(scheme.steps), *scheme.answer.nodes()])
        self.unit = max(self.width * self.vectors, 4)  # every loop runs over a multiple of so many lanes

    def text(self) -> str:
        code = self.code
        last = code.whole("sub", "%end", 1)
        with code.loop("%first", "%end", self.length) as first:
            count = code.rounded_up(code.smaller(self.length, code.whole("sub", "%end", first)), self.unit)
            self._block(Block(first, count, last))
        return code.module(["i64 %first", "i64 %end", *(f"ptr %{name}" for name in ARRAYS)], self._statuses())

    def _block(self, block: Block) -> None:
        code, scheme = self.code, self.scheme
        self.given.read(block)
        if scheme.valid & scheme.active is TRUE:
            self._solve(block, scheme.steps, scheme.answer)
            self.results.write(block)
            return
        active = self._try(block)
        some_rest = code.whole("icmp slt", active, block.lanes)
        packed = block._replace(lanes=code.rounded_up(active, self.unit))
        with code.when(some_rest):
            self._solve(block, [], scheme.resting(), packed.lanes)
            self.results.write(block)
            self._pack(block, active, packed.lanes)
        self._solve(packed, scheme.steps, scheme.answer)
        with code.when(some_rest):
            self.results.write(packed, self.origin)
        with code.when(code.whole("icmp eq", active, block.lanes)):
            self.results.write(block)

    def _lanes(self, lane: str, given: list[Node]) -> Lanes:
        lanes = Lanes(self.constants, self.width, self.vectors)
        lanes.homes.update(zip(given, self.given.at(lane), strict=False))
        return lanes

    def _try(self, block: Block) -> str:
        """Flag the active points, and count them."""
        code = self.code
        code.store("i64", 0, self.active)
        with code.loop(0, block.lanes, self.width * self.vectors) as lane:
            lanes = self._lanes(lane, self.inputs)
            for node, row in zip(self.kept, self.given.at(lane)[len(self.inputs) :], strict=True):
                lanes.store(lanes.value(node), row)
            lanes.store(lanes.value(self.flag), self.flags, lane)
            count = code.load("i64", self.active)
            for vector in lanes.truths(lanes.value(self.flag.args[0])):
                bits = code.get(
                    f"zext i{self.width} {code.get(f'bitcast {lanes.truth} {vector} to i{self.width}')} to i64"
                )
                count = code.whole("add", count, code.call("i64", "llvm.ctpop.i64", ("i64", bits)))
            code.store("i64", count, self.active)
        return code.load("i64", self.active)

    def _pack(self, block: Block, active: str, padded: str) -> None:
        """List the active lanes in ``origin``, fill the last vectors up with the last of them, and move them."""
        code = self.code
        code.store("i64", 0, self.active)
        with code.loop(0, block.lanes, 4) as start:
            found = code.load("i64", self.active)
            for lane in (code.whole("add", start, k) for k in range(4)):
                code.store("i64", lane, code.address(self.origin, found, "i64"))
                flag = code.load("i64", code.address(self.flags, lane))
                found = code.whole("add", found, code.whole("lshr", flag, 61))  # the bit that tells 1.0 from 0.0
            code.store("i64", found, self.active)
        with code.loop(active, padded) as lane:
            before = code.load("i64", code.address(self.origin, code.whole("sub", lane, 1), "i64"))
            code.store("i64", before, code.address(self.origin, lane, "i64"))
        self.given.pack(self.origin, padded)

    def _solve(self, block: Block, steps: list[Statement], answer: Answer, prefetched: Whole = 0) -> None:
        """Between the results go requests for the same lanes of the next block, so that memory works meanwhile.

        Those below ``prefetched`` are left to another loop.
        """
        code, nodes = self.code, answer.nodes()
        with code.loop(0, block.lanes, self.width * self.vectors) as lane:
            lanes = self._lanes(lane, [*self.inputs, *self.kept])
            ahead = code.whole("add", code.whole("add", block.first, lane), self.length)
            point = code.get(f"select i1 {code.whole('icmp slt', lane, prefetched)}, i64 {block.first}, i64 {ahead}")
            lines = [*self.given.cache_lines(point, lanes.count), *self.results.cache_lines(point, lanes.count)]
            lanes.run(steps)
            for i, (node, row) in enumerate(zip(nodes, self.results.at(lane), strict=True)):
                for line in lines[i :: len(nodes)]:
                    code.prefetch(line)
                lanes.store(lanes.value(node), row)

    def _statuses(self) -> str:
        """All statuses, joined bit by bit."""
        code, joined = self.code, self.active
        code.store("i64", 0, joined)
        whole_words = code.whole("sub", "%end", code.whole("and", code.whole("sub", "%end", "%first"), 7))
        for start, stop, kind, step in (("%first", whole_words, "i64", 8), (whole_words, "%end", "i8", 1)):
            with code.loop(start, stop, step) as point:
                statuses = code.load(kind, code.address(self.status, point, "i8"))
                code.store(kind, code.get(f"or {kind} {code.load(kind, joined)}, {statuses}"), joined)
        return code.load("i64", joined)
