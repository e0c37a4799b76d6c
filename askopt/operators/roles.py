"""What a role is. Each stands beside its operators, and any object with its methods can fill it."""

from typing import Any, TypeVar

import attrs

from askopt.core import checks, refusal

Role = TypeVar("Role", bound=type)

METHODS: dict[type, str] = {}  # each role's first method, which is the one that messages name


def role(protocol: Role) -> Role:
    """List a protocol among the roles."""
    METHODS[protocol] = next(name for name in vars(protocol) if not name.startswith("_"))
    return protocol


def role_field(role: type, default: Any, *, optional: bool = False) -> Any:
    """Make an attrs field that holds an operator of `role`."""
    return attrs.field(default=default, validator=plays(role, optional=optional))


def plays(role: type, *, optional: bool = False) -> checks.Validator:
    """Make an attrs validator for a field that holds an operator.

    Args:
        role: The role that the operator must play, such as `Ranking`.
        optional: Take None as well.
    """
    method = f" (an object with a `{METHODS[role]}` method)" if role in METHODS else ""
    expected = f"an operator in the {role.__name__} role{method}"

    def validate(owner: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if isinstance(value, type):
            cure = f"That is a class; make an instance of it: {value.__name__}()."
        elif isinstance(value, role) or (optional and value is None):
            return
        elif other := next((known for known in METHODS if isinstance(value, known)), None):
            cure = f"That one plays the {other.__name__} role."
        elif isinstance(attribute.default, role):
            cure = f"The default is {attribute.default!r}."
        else:
            cure = ""
        raise refusal(checks.field_name(owner, attribute), expected, value, cure)

    return validate


def __getattr__(name: str) -> type:
    """Give a role by name, for programs that import it from here."""
    for known in METHODS:
        if known.__name__ == name:
            return known
    raise AttributeError(name)
