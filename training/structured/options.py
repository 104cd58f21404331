"""The settings of the structured recipe."""

from dataclasses import dataclass

from umat_nn.networks.network import TANGENTS

from ..checks import choice, is_number, require, whole, widths


@dataclass
class Options:
    """What is None follows from the law. The docs on training explain the choices."""

    hidden: tuple[int, ...] | None = None  # the layers' widths
    points: int = 3000  # to start with; the worst of a larger pool join them
    epochs: int = 10  # of Adam
    iterations: int | None = None  # of Levenberg–Marquardt; on a convex surface, rounds of SOAP
    goal: float | None = None  # the worst error to stop at
    inputs: tuple[str, ...] | None = None
    tangent: str = "automatic"

    def __post_init__(self) -> None:
        self.points = whole("points", self.points, 100, 50_000)
        self.epochs = whole("epochs", self.epochs, 0)
        self.tangent = choice("tangent", self.tangent, TANGENTS)
        if self.hidden is not None:
            self.hidden = widths(self.hidden, most_layers=6, widest=64)
        if self.iterations is not None:
            self.iterations = whole("iterations", self.iterations, 0)
        if self.goal is not None:
            demand = "be a share of the peak stress, from 1e-14 to below 1, such as 1e-6"
            require(is_number(self.goal) and 1e-14 <= self.goal < 1, "goal", demand, self.goal)
            self.goal = float(self.goal)
        if self.inputs is not None:
            is_list = isinstance(self.inputs, tuple | list) and self.inputs
            require(is_list, "inputs", 'list names, such as ["step", "state:1"]', self.inputs)
