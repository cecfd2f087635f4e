"""A command is the API's function of the same name, with the options for its output.

To add an option, add an argument to that function and a line to its docstring. Only one that is not a
plain number, switch or text also needs an entry in `options.FLAGS`.
"""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from inspect import Parameter
from operator import not_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ftcsim.cli import options as o
from ftcsim.cli.arguments import Argument, arguments_of
from ftcsim.cli.output import Delivery, keep_output_clean
from ftcsim.execution import checkpoint
from ftcsim.execution.usual import Usual

if TYPE_CHECKING:
    from ftcsim import Result

FROM_OUT = {"checkpoints": lambda out: out, "curves": bool}  # the arguments that follow from --out
TYPES = {"int": int, "float": float, "bool": bool}  # any other is text


def with_options(body: Callable[..., None], *further: Parameter) -> Callable[..., None]:
    """Gives `body` the arguments of the API's function of its name, as options and then as keywords.

    A parameter that it declares is a further option, or takes the place of the argument of that name.
    """
    declared = (each for each in inspect.signature(body).parameters.values() if each.kind != each.VAR_KEYWORD)
    own = {each.name: each.replace(kind=each.KEYWORD_ONLY) for each in declared}
    arguments = {each.name: each for each in arguments_of(body.__name__)}
    derived = {name: _derive(each) for name, each in arguments.items() if name not in FROM_OUT}
    options = derived | own | {each.name: own.get(each.name, each) for each in further}

    options["context"] = _option("context", typer.Context)

    @wraps(body)
    def run(context: typer.Context, **given: Any) -> None:
        given |= {name: o.flag(name).read(given[name]) for name in derived if name not in own}
        given |= {name: read(given["out"]) for name, read in FROM_OUT.items() if name in arguments}
        for name, each in arguments.items():
            is_default = getattr(context.get_parameter_source(name), "name", "") == "DEFAULT"
            if is_default and isinstance(each.default, Usual):
                given[name] = each.default
        body(**given)

    run.__signature__ = inspect.Signature(list(options.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: each.annotation for name, each in options.items()}
    return run


def command(study: Callable[..., "Result"]) -> Callable[..., None]:
    """`with_options`, and with those by which the result is handed over.

    Where `study` declares `save_model` or `save_scenario`, that file is written from the result.
    `study` gets the path too, so that it can refuse it, but does not pass it on to the API.
    """
    taken = {*inspect.signature(study).parameters, *(each.name for each in arguments_of(study.__name__))}
    further = [_option("as_json", o.Json, False), _option("out", o.Out), _option("force", o.Force, False)]
    further += [_option(name, o.Unneeded) for name in ("seed", "workers") if name not in taken]

    @wraps(study)
    def deliver(**given: Any) -> None:
        saves = {keys: given[name] for name, keys in o.SAVED.items() if given.get(name)}
        delivery = Delivery(given["as_json"], given["out"], given["force"], saves)
        delivery.check([Path(each) for each in given.values() if isinstance(each, str)])
        if given["force"] and given.get("checkpoints") and not given["resume"]:
            (given["checkpoints"] / checkpoint.FILE_NAME).unlink(missing_ok=True)
        if given.get("allow_code"):
            keep_output_clean()
        delivery.deliver(lambda: study(**{name: given[name] for name in taken & given.keys()}))

    return with_options(deliver, *further)


def _derive(argument: Argument) -> Parameter:
    flag = o.flag(argument.name)
    assert argument.default is not True or flag.read is not_, "a switch that is on needs a Flag"
    kind = flag.type or TYPES.get(argument.type, str)
    text = flag.help or re.sub(r"`(\w+)`", lambda found: o.flag(found[1]).name, argument.text)
    if argument.is_positional:
        described = typer.Argument(metavar=flag.metavar or argument.name.upper(), help=text)
        return _option(argument.name, Annotated[kind, described], argument.default)
    text += " Repeatable." * (kind == list[str])
    metavar = flag.metavar or ("NAME" if kind is str else "N")
    option = typer.Option(flag.name, metavar=None if kind is bool else metavar, help=text)
    return _option(argument.name, Annotated[kind, option], False if kind is bool else argument.default)


def _option(name: str, annotation: object, default: object = None) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
