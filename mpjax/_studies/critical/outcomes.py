"""How a study ends without a temperature, or a method gives way to another."""

from mpjax.stats import NoCrossingError


class Unresolved(NoCrossingError):
    """A method cannot tell, which says nothing about whether the model has a transition."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy

    def __str__(self) -> str:
        return f"Not resolved: {self.cause}. {self.remedy}".rstrip()


class OutOfBudget(Unresolved):
    """The next run would cost more than is left."""


def ruled_out(cause: str, remedy: str) -> NoCrossingError:
    """Only for what a theorem or the data show."""
    return NoCrossingError(f"No transition found: {cause}. {remedy}")


class OtherKind(Unresolved):
    """The curves are not those of the kind of transition that the symmetry suggested."""


class NoOrder(Unresolved):
    """The order that was watched shows no transition, but another may."""


class TwoPhases(Unresolved):
    """There are signs of a transition of first order."""
