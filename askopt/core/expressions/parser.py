"""Reading an expression. Python's parser finds its shape, and only a few forms are taken."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from askopt.base import checks
from askopt.base.errors import InputError, brief
from askopt.core.expressions.nodes import FUNCTIONS, UNDEFINED, Node
from askopt.core.variables import Choice

MAX_LENGTH, MAX_DEPTH, MAX_EXPONENT = 20_000, 50, 1000
SHOWN = 40  # characters on each side of a mistake

CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "inf": math.inf}
CONSTANTS |= {"True": True, "False": False, "true": True, "false": False}
KEYWORDS = ("and", "or", "not", "if", "else", "in")
SYMBOLS: dict[type, str] = {
    **{ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "pow"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
SLIPS = {
    r"\^": "Write a power with **.",
    r"=<|≤": "Write <=.",
    r"=>|≥": "Write >=.",
    r"<>|≠": "Write !=.",
    r"(?<![<>=!])=(?!=)": "Write == to compare.",
    r"&|\||!(?!=)|~": "Write and, or and not as words.",
    r"[\"'`]": "This quote is never closed.",
    r"[^ -~]|[#;\\]": "This character has no meaning here.",
}
_WORD = re.compile(r"""'[^']*'|"[^"]*"|`[^`]+`|(?<![\w.])[^\W\d]\w*""")


def parse(text: str, names: Mapping[str, Any], where: str) -> Node:
    """Read an expression of `names`. The entry of a `Choice` is that variable, to check its use.

    `where` begins each message, which then points at the place of the mistake.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"{where} is longer than {MAX_LENGTH:,} characters. Split it up.")
    return _Parser(re.sub(r"\s", " ", text).strip(), names, where).whole()


def words_of(text: str) -> list[str]:
    """List what may be names in an expression: no keywords, functions, constants or texts."""
    words = (m[0].strip("`") for m in _WORD.finditer(text) if m[0][0] not in "'\"")
    return [word for word in words if word not in (*KEYWORDS, *FUNCTIONS, *CONSTANTS)]


def names_in(text: str) -> list[str]:
    """List the words that stand for a value, whether or not a constant has the same name."""
    words = (m for m in _WORD.finditer(text) if not text[m.end() :].lstrip().startswith("("))
    return [m[0].strip("`") for m in words if m[0][0] not in "'\"" and m[0] not in KEYWORDS]


def substituted(text: str, texts: Mapping[str, str]) -> str:
    """Put expressions, in brackets, in place of their names."""
    return _WORD.sub(lambda m: f"({texts[n]})" if (n := m[0].strip("`")) in texts else m[0], text)


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Any], where: str) -> None:
        self._text, self._names, self._where = text, names, where

    def whole(self) -> Node:
        # Python sees each name and text as underscores, so any name will do, and places stay put.
        masked = _WORD.sub(lambda m: m[0] if m[0] in KEYWORDS else "_" * len(m[0]), self._text)
        for pattern, cure in SLIPS.items():
            if slip := re.search(pattern, masked):
                raise self._error(slip.start(), f"cannot have {slip[0]!r}. {cure}")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(masked, mode="eval")
        except SyntaxError as error:
            place = (error.offset or len(masked) + 1) - 1
            raise self._error(place, f"cannot be read ({error.msg[:100]}).") from None
        except (RecursionError, MemoryError):
            raise self._error(0, "has too many terms, or is nested too deeply.") from None
        return self._node(tree.body, 0)

    def _node(self, tree: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise self._error(tree, f"is nested more than {MAX_DEPTH} deep.")

        def nodes(*trees: ast.expr) -> tuple[Node, ...]:
            return tuple(self._node(each, depth + 1) for each in trees)

        def numbers(*trees: ast.expr) -> tuple[Node, ...]:
            return tuple(map(self._numeric, trees, nodes(*trees)))

        match tree:
            case ast.Constant(int() | float() as value) if abs(value) < 1e308:
                return Node("constant", value=value)
            case ast.Name():
                return self._word(tree)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = []
                while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
                    term, subtracted = numbers(tree.right), isinstance(tree.op, ast.Sub)
                    terms.append(Node("negative", term) if subtracted else term[0])
                    tree = tree.left
                return Node("sum", (*numbers(tree), *reversed(terms)))
            case ast.BinOp(left, op, right) if type(op) in SYMBOLS:
                return self._checked(tree, Node(SYMBOLS[type(op)], numbers(left, right)))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as op, operand):
                return Node("negative" if isinstance(op, ast.USub) else "sum", numbers(operand))
            case ast.UnaryOp(ast.Not(), operand):
                return Node("not", nodes(operand))
            case ast.BoolOp(op, values):
                return Node("and" if isinstance(op, ast.And) else "or", nodes(*values))
            case ast.IfExp(test, body, orelse):
                return Node("if", nodes(test, body, orelse))
            case ast.Compare(left, [ast.In() | ast.NotIn() as op], [ast.List(of) | ast.Tuple(of)]):
                item, *listed = nodes(left, *of)
                tests = [
                    self._compared(at, "==", item, n) for at, n in zip(of, listed, strict=True)
                ]
                node = Node("or", tuple(tests)) if tests else Node("constant", value=False)
                return node if isinstance(op, ast.In) else Node("not", (node,))
            case ast.Compare(left, ops, others) if all(type(op) in SYMBOLS for op in ops):
                sides = nodes(left, *others)
                links = [
                    self._compared(others[i], SYMBOLS[type(op)], sides[i], sides[i + 1])
                    for i, op in enumerate(ops)
                ]
                if len(links) > 1 and any(_has_comparison(side) for side in sides[1:-1]):
                    raise self._error(tree, "has a comparison inside a chain. Write it with and.")
                return links[0] if len(links) == 1 else Node("and", tuple(links))
            case ast.Call(ast.Name() as function, arguments, []):
                return self._call(function, arguments, numbers)
            case ast.Call(ast.Attribute()) | ast.Attribute():
                cure = "Write a function without its module, and an odd name in `backticks`."
                raise self._error(tree, f"cannot have a dot in a name. {cure}")
            case ast.Tuple():
                raise self._error(tree, "has a stray comma. Write decimals with a point.")
        raise self._error(tree, f"cannot have {brief(self._source(tree))}.")

    def _word(self, tree: ast.Name) -> Node:
        word = self._source(tree)
        if re.fullmatch(r"""'[^']*'|"[^"]*\"""", word):
            return Node("constant", value=word[1:-1])
        if (name := word[1:-1] if word[0] == word[-1] == "`" else word) in self._names:
            return Node("name", value=name)
        if word in CONSTANTS:
            return Node("constant", value=CONSTANTS[word])
        odd = [n for n in self._names if not n.isidentifier() and n in self._text and name in n]
        cure = checks.suggestion(name, self._names) or f"It can use {brief(list(self._names))}."
        if odd:
            cure = f"Put that name in backticks: `{odd[0]}`."
        elif any(name in _texts(entry) for entry in self._names.values()):
            cure = f"Put an option in quotes: {name!r}."
        raise self._error(tree, f"has the unknown name {brief(name)}. {cure}")

    def _call(self, tree: ast.Name, arguments: list[ast.expr], read: Callable[..., Any]) -> Node:
        if (name := self._source(tree)) not in FUNCTIONS:
            cure = "Write log." if name == "ln" else checks.suggestion(name, FUNCTIONS)
            raise self._error(tree, f"has the unknown function {brief(name)}. {cure}".rstrip())
        _, fewest, most = FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            limit = f"at least {fewest}" if len(arguments) < fewest else f"at most {most}"
            raise self._error(tree, f"gives {name} {len(arguments)} arguments; it takes {limit}.")
        return self._checked(tree, Node(name, read(*arguments)))

    def _checked(self, tree: ast.expr, node: Node) -> Node:
        """Refuse what is wrong whatever the values are."""
        exponent = node.parts[1] if node.kind == "pow" and not node.parts[1].names else None
        try:
            huge = exponent is not None and abs(exponent({})) > MAX_EXPONENT
            if not (huge or node.names):
                return Node("constant", value=node({}))
        except UNDEFINED as error:
            raise self._error(tree, f"has a part without a value ({error}).") from None
        if huge:
            raise self._error(tree, f"has a power above {MAX_EXPONENT:,}.")
        return node

    def _compared(self, tree: ast.expr, symbol: str, *sides: Node) -> Node:
        """Compare numbers, or a choice with an option. An ordered one goes by its places."""
        if all(map(self._is_numeric, sides)) and symbol not in ("==", "!="):
            return Node(symbol, sides)
        choices = [choice for side in sides if (choice := self._choice(side))]
        for side in sides:
            if choices and side.kind == "constant" and side.value not in choices[0].options:
                cure = checks.suggestion(side.value, _texts(choices[0]))
                known = brief(list(choices[0].options))
                raise self._error(tree, f"has {brief(side.value)}, not one of {known}. {cure}")
        if symbol in ("==", "!="):
            if not choices and len(set(map(self._is_numeric, sides))) > 1:
                raise self._error(tree, "compares a number with a text.")
            return Node(symbol, sides, value=bool(choices) or not self._is_numeric(sides[0]))
        others = sum(side.kind == "constant" for side in sides)
        if (
            len(choices) + others < 2
            or others == 2
            or not (choices[0].ordered and choices[0] == choices[-1])
        ):
            raise self._error(tree, "orders texts. Only a choice with ordered=True has an order.")
        return Node(symbol, tuple(Node("place", (side,), choices[0].options) for side in sides))

    def _numeric(self, tree: ast.expr, node: Node) -> Node:
        if not self._is_numeric(node):
            raise self._error(
                tree, f"calculates with {brief(self._source(tree))}, which is no number."
            )
        return node

    def _is_numeric(self, node: Node) -> bool:
        if node.kind in ("if", "and", "or"):
            return all(map(self._is_numeric, node.parts[node.kind == "if" :]))
        values = choice.options if (choice := self._choice(node)) else [node.value]
        has_values = choice or node.kind == "constant"
        return not has_values or all(checks.is_number(v) or isinstance(v, bool) for v in values)

    def _choice(self, node: Node) -> Choice | None:
        entry = self._names[node.value] if node.kind == "name" else None
        return entry if isinstance(entry, Choice) else None

    def _source(self, tree: ast.expr) -> str:
        return self._text[tree.col_offset : tree.end_col_offset]

    def _error(self, at: ast.expr | int, fault: str) -> InputError:
        place = min(at if isinstance(at, int) else at.col_offset, len(self._text))
        start = max(place - SHOWN, 0)
        line = "…" * (start > 0) + self._text[start : place + SHOWN]
        line += "…" * (place + SHOWN < len(self._text))
        caret = " " * (place - start + (start > 0)) + "^"
        return InputError(f"{self._where} {fault.rstrip()}\n    {line}\n    {caret}")


def _texts(entry: Any) -> list[str]:
    return [o for o in entry.options if isinstance(o, str)] if isinstance(entry, Choice) else []


def _has_comparison(node: Node) -> bool:
    """A chain uses its middle twice, so nesting chains there would double the work each time."""
    return node.kind == "and" or any(map(_has_comparison, node.parts))
