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
        if (isinstance(value, role) and not isinstance(value, type)) or (
            optional and value is None
        ):
            return
        usual = (
            f"The default is {attribute.default!r}." if isinstance(attribute.default, role) else ""
        )
        raise refusal(
            checks.field_name(owner, attribute), expected, value, cure_for(value) or usual
        )

    return validate


def cure_for(misfit: object) -> str:
    """Say what an object is, where an operator of some other role was expected."""
    if isinstance(misfit, type):
        return f"That is a class; make an instance of it: {misfit.__name__}()."
    played = next((known for known in METHODS if isinstance(misfit, known)), None)
    return f"That one plays the {played.__name__} role." if played else ""


def __getattr__(name: str) -> type:
    """Give a role by name, for programs that import it from here."""
    for known in METHODS:
        if known.__name__ == name:
            return known
    raise AttributeError(name)
