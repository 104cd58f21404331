"""The statuses of exported code: those of the kernels, and then its own."""

from enum import IntEnum, auto

from ..codegen.scheme import Status


class Refusal(IntEnum):
    BAD_PARAMETER = len(Status)
    REJECTED = auto()
    NO_STRAIN = auto()
    OUTSIDE = auto()


OF_UPDATE = (*Status, Refusal.BAD_PARAMETER, Refusal.REJECTED)
MEANINGS = {
    Status.DONE: "the results are valid",
    Status.MISSED: "the network missed its tolerance; there are results, as said above",
    Status.FAILED: "no admissible, finite answer was found: try a smaller step",
    Status.NEGATIVE_DISSIPATION: "the law would create energy in this step",
    Status.BAD_INPUT: "an input is not finite, or dt, length or the state is out of bounds",
    Refusal.BAD_PARAMETER: "the parameters break a bound or a rule, or the material yields at rest",
    Refusal.REJECTED: 'the network missed its tolerance, and on_miss is "raise"',
    Refusal.NO_STRAIN: "no strain gives the initial stress in the initial state",
    Refusal.OUTSIDE: "the initial stress lies more than 1 % outside the yield surface of the initial state",
}
