"""A Griffe extension: the source does not show a computed `__all__`, or the arguments of attrs."""

import inspect
import sys
from importlib import import_module
from pathlib import Path

import griffe

sys.path.insert(0, str(Path(__file__).parent))

import public


class Signatures(griffe.Extension):
    """Gives each public class its real signature, and hides the methods that a protocol has."""

    def on_module_members(self, *, mod, **_):
        """Take a module's exports from the module itself."""
        if mod.path in (*public.MODULES, "askopt.algorithms"):
            mod.exports = list(import_module(mod.path).__all__)

    def on_package(self, *, pkg, **_):
        """Adjust the classes, once all are loaded."""
        if pkg.name == "askopt":
            for kind in filter(inspect.isclass, public.objects().values()):
                _adjust(pkg.modules_collection[f"{kind.__module__}.{kind.__name__}"], kind)


def _adjust(found, kind):
    arguments = public.arguments(kind)
    if "__init__" not in found.members:
        parameters = (_parameter(found, each) for each in arguments.values())
        signature = griffe.Parameters(griffe.Parameter("self"), *parameters)
        found.set_member("__init__", griffe.Function("__init__", parameters=signature))
    shown = {*public.methods(kind), *(["__init__"] if arguments else [])}
    for name in found.members.keys() - shown:
        if found.members[name].is_function:
            found.del_member(name)


def _parameter(found, parameter):
    field = found.all_members.get(parameter.name)
    return griffe.Parameter(
        parameter.name,
        annotation=field and field.annotation,
        kind=griffe.ParameterKind[parameter.kind.name.lower()],
        default=None if parameter.default is parameter.empty else public.shown(parameter.default),
    )
