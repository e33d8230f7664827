"""The record of the choices that are made in completing a table."""

from dataclasses import dataclass, field

from symcontrast._base.warnings import warn


@dataclass
class Notes:
    """A sentence for each choice. The doubtful ones are also issued as warnings."""

    sentences: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, sentence: str, *, doubtful: bool = False) -> None:
        self.sentences.append(sentence)
        if doubtful:
            self.doubts.append(sentence)

    def close(self) -> tuple[str, ...]:
        """Issue the warnings and return all the sentences."""
        for sentence in self.doubts:
            warn(sentence)
        return tuple(self.sentences)
