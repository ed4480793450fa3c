"""Tables of figures, and the goals that they are held to."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field

Cell = str | float | None


@dataclass(frozen=True)
class Goal:
    label: str
    value: float
    # ">=" or "<="
    relation: str
    target: float
    # What follows a figure: most are ratios.
    unit: str = "x"

    @property
    def is_met(self) -> bool:
        return self.value >= self.target if self.relation == ">=" else self.value <= self.target

    def __str__(self) -> str:
        verdict = "met" if self.is_met else "MISSED"
        value = show(self.value) if self.unit else f"{self.value:g}"
        return f"{verdict:<6} {self.label}: {value}{self.unit} (goal {self.relation} {self.target:g}{self.unit})"


@dataclass
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]] = field(default_factory=list)
    goals: list[Goal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def column(self, name: str) -> dict[str, float]:
        """The figures in a column, by the name of their row."""
        cells = ((str(row[0]), row[self.columns.index(name)]) for row in self.rows)
        return {row: cell for row, cell in cells if isinstance(cell, float)}

    def hold_mean(self, label: str, values: Iterable[float], target: float) -> None:
        """Adds the goal that a geometric mean is at least the target."""
        if values := list(values):
            label = f"{label}, geometric mean of {len(values)}"
            self.goals.append(Goal(label, statistics.geometric_mean(values), ">=", target))

    def hold_each(self, label: str, values: dict[str, float], relation: str, target: float) -> None:
        """Adds the goal that even the worst value is within the target."""
        if values:
            worst = (min if relation == ">=" else max)(values, key=values.__getitem__)
            self.goals.append(Goal(f"{label}, at worst ({worst})", values[worst], relation, target))

    def __str__(self) -> str:
        """Markdown that is aligned for a terminal too."""
        lines = [self.columns, *([show(cell) for cell in row] for row in self.rows)]
        widths = [max(3, *(len(line[index]) for line in lines)) for index in range(len(self.columns))]
        lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
        aligned = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines)
        return "\n".join([f"## {self.title}", "", *(f"| {' | '.join(line)} |" for line in aligned), "", *self.notes])


def show(cell: Cell) -> str:
    """A figure to three significant digits or so."""
    if cell is None or isinstance(cell, str):
        return cell or "-"
    return (
        f"{cell:,.0f}"
        if cell >= 100
        else f"{cell:.1f}"
        if cell >= 10
        else f"{cell:.2f}"
        if cell >= 1
        else f"{cell:.3f}"
    )


def ratio(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top and bottom and top > 0 and bottom > 0 else None
