"""What the reports of all checks share."""

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Verdict = Literal["passed", "failed", "inconclusive"]


class Report:
    """A ``verdict`` and its ``reason``, shown under a title and above named figures."""

    verdict: Verdict
    reason: str

    @property
    def passed(self) -> bool:
        """Whether the verdict is "passed". An inconclusive check has not passed."""
        return self.verdict == "passed"

    def __bool__(self) -> bool:
        return self.passed

    def _title(self, typeset: bool) -> str:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __str__(self) -> str:
        head = f"{self._title(False)}: {self.verdict}; {self.reason}"
        return "\n".join([head, *(f"  {name:<17} {value}" for name, value in self._rows())])

    def _repr_markdown_(self) -> str:
        def literal(text: str) -> str:
            return "".join(f"\\{c}" if c in "\\`*_|<>[]$" else c for c in " ".join(text.split()))

        head = f"{self._title(True)}: **{self.verdict}**; {literal(self.reason)}"
        rows = [f"| {literal(name)} | {literal(value)} |" for name, value in self._rows()]
        return "\n".join([head, "", "| | |", "|---|---|", *rows]) if rows else head

    def _figure(self, height: float) -> "Figure":
        from symcontrast._base.figure import NotebookFigure

        return NotebookFigure(figsize=(6, height), layout="constrained")
