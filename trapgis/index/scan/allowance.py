"""The limit on a scan's work, beyond which an index would be cheaper."""

HEAD_START = 3  # portions


class TooCostly(Exception):
    """The scan would pass its allowance."""


class Allowance:
    """So many tests of a point, handed out portion by portion, so that a scan that needs more soon gives up."""

    def __init__(self, tests: float, portions: int) -> None:
        self.tests, self.portions, self.spent = tests, portions, list[float]()

    def for_next(self) -> float:
        return self.tests * min((len(self.spent) + HEAD_START) / self.portions, 1) - sum(self.spent)

    def spend(self, tests: float) -> None:
        self.spent.append(tests)
