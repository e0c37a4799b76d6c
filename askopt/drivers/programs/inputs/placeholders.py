"""Telling askopt's placeholders from a solver's own braces, and filling them in.

`{width}`, `{width:.3e}` and `{width / 2:8.3f}` are replaced, and `{width!}` becomes `{width}`.
`${width}` is the solver's or a shell's.
"""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

import attrs

from askopt.core import InputError, checks
from askopt.core.expressions import UNDEFINED, Node, parse, words_of
from askopt.core.expressions.formulas import NoValue
from askopt.drivers.programs.inputs.number_format import width_of, written

BUILT_IN = ("id", "seed", "python", "study_dir")

_BRACES = re.compile(r"\{([^{}\n]{1,500})\}")
_FORMAT = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?\d*[,_]?(?:\.\d+)?[a-zA-Z%]?")
# The formats that are none of a shell's forms, such as ${n:-1} or ${n:2}.
_AFTER_DOLLAR = re.compile(r"(?:[<>^]?\d*[,_]?(?:\.\d+[a-zA-Z%]?|[a-zA-Z]))?")
_ARITHMETIC = re.compile(r"[\w\s.`(),]*[-+*/^(][-+*/^\w\s.`(),]*")
# How SPICE defines a parameter, which its own braces may then use.
_PARAMETERS = re.compile(
    r"^[ \t]*\.(?:param|csparam|subckt)\b.*(?:\n\+.*)*", re.IGNORECASE | re.MULTILINE
)


@attrs.frozen
class Field:
    """One placeholder: as it was `typed`, its expression, and its format."""

    typed: str
    node: Node
    spec: str = ""

    def filled(self, values: Mapping[str, Any], number_format: str) -> str:
        """Give its text. `NoValue` is the design's fault, and an `InputError` the format's."""
        try:
            value = self.node(values)
        except UNDEFINED as error:
            raise NoValue(f"{self.typed} has no value for this design ({error})") from None
        try:
            text = written(value, self.spec, number_format)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self.typed} cannot format {value!r} ({error}). Formats are Python's, such as "
                "{width:10.4f} or {width:.6e}, or end in D for Fortran."
            ) from None
        width = width_of(self.spec or number_format * isinstance(value, float))
        if len(text) > width and self.node.value not in BUILT_IN:
            raise NoValue(
                f"{text} is too wide for the field {self.typed}, and would shift the next"
            )
        return text


@attrs.frozen
class Text:
    """A text as its fixed pieces and its fields."""

    pieces: tuple[str | Field, ...]

    @property
    def fields(self) -> list[Field]:
        """Its placeholders."""
        return [piece for piece in self.pieces if isinstance(piece, Field)]

    def filled(self, values: Mapping[str, Any], number_format: str = "") -> str:
        """Fill the fields in one pass, so that a value is never read as a placeholder."""
        return "".join(
            p if isinstance(p, str) else p.filled(values, number_format) for p in self.pieces
        )


def definitions(text: str) -> dict[str, int]:
    """Give each parameter that a deck defines for itself, with the place of its value."""
    return {
        name[1].lower(): block.start() + name.end()
        for block in _PARAMETERS.finditer(text)
        for name in re.finditer(r"(\w+)\s*=\s*", block[0])
    }


def mentions(text: str, name: str) -> bool:
    """Say whether a name stands outside braces, as where a solver's own variable is set."""
    return bool(re.search(rf"(?<![\w$]){re.escape(name)}(?!\w)", _BRACES.sub(" ", text)))


class Scanner:
    """Finds the fields of one text, which `where` names. `names` are those that fields may use.

    `defined` are the solver's own parameters in all texts, since one deck may include another.
    """

    def __init__(
        self, text: str, names: Mapping[str, Any], where: str, defined: Collection[str]
    ) -> None:
        self._text, self._names, self._where = text, names, where
        self._outside = set(re.findall(r"\w+", _BRACES.sub(" ", text))) if "{" in text else set()
        self._definitions = dict.fromkeys(defined, -1) | definitions(text)
        self._left: dict[str, None] = {}  # what stays in braces
        self.dollars: dict[str, str] = {}  # our name in each ${...} that stays
        pieces: list[str | Field] = []
        done = 0
        for match in _BRACES.finditer(text):
            if (piece := self._piece(match)) is not None:
                pieces += [text[done : match.start()], piece]
                done = match.end()
        self.text = Text((*pieces, text[done:]))

    def refuse_slips(self, unused: Collection[str], *, argument: bool) -> None:
        """Refuse braces that look like a misspelt placeholder, rather than the deck's own.

        `unused` are the variables that no placeholder names. An `argument` of a command that is
        nothing but a word in braces can only be meant as one.
        """
        # A deck's own {speed} is no slip for {seed}.
        meant = [n for n in self._names if argument or n not in BUILT_IN or f"{{{n}" in self._text]
        by_lower_case = {name.lower(): name for name in meant}

        def is_slip(word: str) -> bool:
            near = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.75)
            own = word in self._outside or word.lower() in self._definitions
            return bool(near) and (not own or by_lower_case[near[0]] in unused)

        for body in self._left:
            keep = f"To keep those braces as they are, write {{{body.strip()}!}}."
            if body.strip().isidentifier():
                whole = argument and re.fullmatch(r"(?:[-\w]+=)?\{[^{}]*\}", self._text)
                if whole or is_slip(body.strip()):
                    cure = checks.suggestion(body, meant) or f"There are {', '.join(meant)}."
                    raise InputError(
                        f"{self._where} has the unknown placeholder {{{body}}}. {cure} {keep}"
                    )
            elif _ARITHMETIC.fullmatch(body) and any(map(is_slip, words_of(body))):
                try:
                    parse(
                        body,
                        self._names,
                        f"In {self._where[0].lower()}{self._where[1:]}, {{{body}}}",
                    )
                except InputError as error:
                    raise InputError(f"{error}\n{keep}") from None
                raise InputError(
                    f"{self._where} has a parameter of its own in {{{body}}}, named like a "
                    f"variable that no placeholder fills. Give it the variable's value. {keep}"
                )

    def _piece(self, match: re.Match[str]) -> str | Field | None:
        content = match[1]
        body, colon, spec = content.rpartition(":")
        dollar = self._text[match.start() - 1 : match.start()] == "$"
        if content in self._names:
            return self._named(match[0], content, "", left=dollar)
        if content.endswith("!"):
            inner = content[:-1]
            return f"{{{inner}}}" if inner.isidentifier() or words_of(inner) else None
        if colon and body in self._names:
            left = dollar and not _AFTER_DOLLAR.fullmatch(spec)
            return self._named(match[0], body, spec, left=left)
        body, spec = (body, spec) if colon and _FORMAT.fullmatch(spec) else (content, "")
        if dollar:
            return None
        if node := self._expression(body, match.start()):
            return Field(match[0], node, spec)
        self._left[body] = None
        return None

    def _named(self, typed: str, name: str, spec: str, *, left: bool) -> Field | None:
        if left:
            self.dollars[typed] = name
        return None if left else Field(typed, Node("name", value=name), spec)

    def _expression(self, body: str, place: int) -> Node | None:
        """Read braces as an expression of ours, unless the solver has such a name of its own."""
        if body.strip() in self._names or not any(
            w in self._names for w in re.findall(r"`(.+?)`", body) + re.findall(r"\w+", body)
        ):
            return None
        try:
            node = parse(body, self._names, self._where)
        except InputError:
            return None
        defined = (self._definitions.get(name.lower(), place) != place for name in node.names)
        own = self._outside & node.names & {*BUILT_IN}
        if re.search(r"\bseed\s*%", body):  # this fits ours to the range of the solver's own seed
            own.discard("seed")
        return None if any(defined) or own or not node.names else node
