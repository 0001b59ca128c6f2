"""`groundroll decide`: the operator's decisions. Each subclass of `Decision` becomes a subcommand by itself."""

import argparse
import difflib
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from ...analysis.errors import GroundrollError
from ...stream.client import Survey, open_survey
from ...stream.decision import KINDS, Decision
from ...stream.message import load_kinds
from ...stream.messages.gathers import Blow, Spread
from ...stream.messages.inputs import Decided
from ..text import plain

_FIELD = "field:"
_CONVERTERS = {inspect.IntType: int, inspect.FloatType: float}
_HELP = {
    "blow": "A record's name, as the records table gives it",
    "channel": "Counted from 1",
    "window": '"all", "every", or the place "x" or "x,y" of a dispersion window',
    "mode": "Counted from 0, the fundamental",
}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("survey", type=Path, help="The survey's folder; it may be running")
    actions = parser.add_subparsers(dest="action", metavar="DECISION")
    actions.add_parser("list", help="List the decisions that stand (the default)")
    undo = actions.add_parser("undo", help="Undo a decision")
    undo.add_argument("number", type=int, nargs="?", help="As listed; the newest by default")
    load_kinds()
    for name, kind in KINDS.items():
        summary = (kind.__doc__ or name).strip().splitlines()[0].replace("%", "%%")
        fields = sorted(_fields_of(kind), key=lambda field: not field.required)
        # A decision that must choose between verbs is given by the verb: "reject 12.dat", "mute 7".
        verb = next((field for field in fields if field.required and isinstance(field.type, inspect.LiteralType)), None)
        for word in getattr(verb.type, "values", ()) if verb else (name,):
            action = actions.add_parser(word, help=summary, description=summary)
            action.set_defaults(kind=kind, **({_FIELD + verb.name: word} if verb else {}))
            for field in fields:
                if field is not verb:
                    _add_field(action, field)


def run(args: argparse.Namespace) -> int:
    decision = _decision_from(args) if "kind" in args else None
    with open_survey(args.survey) as survey:
        if decision:
            _check_subject(survey, decision)
            number = survey.decide(decision)
            print(plain(f"Decision {number}: {decision.describe()}. Take it back with `undo {number}`."))
            return 0
        standing = {decided.number: decided for decided in survey.headers(Decided).values()}
        if args.action == "undo":
            number = survey.undo(args.number)
            print(plain(f"Undid decision {number}{f': {standing[number].text}' if number in standing else ''}."))
            return 0
    for number, decided in sorted(standing.items()):
        print(plain(f"{number:>4}  {decided.decided[:19].replace('T', ' ')}  {decided.text}"))
    if not standing:
        print("No decision stands.")
    return 0


def _fields_of(kind: type[Decision]) -> tuple[inspect.Field, ...]:
    described = inspect.type_info(kind)
    assert isinstance(described, inspect.StructType)
    return described.fields


def _add_field(parser: argparse.ArgumentParser, field: inspect.Field) -> None:
    kind = field.type
    if isinstance(kind, inspect.UnionType):
        kind = next(member for member in kind.types if not isinstance(member, inspect.NoneType))
    how: dict[str, Any] = {"metavar": field.name.upper(), "help": _HELP.get(field.name)}
    if isinstance(kind, inspect.LiteralType):
        how |= {"choices": kind.values, "metavar": "|".join(map(str, kind.values))}
    elif isinstance(kind, inspect.BoolType) and not field.required:
        how = {"action": argparse.BooleanOptionalAction}
    else:
        is_list = isinstance(kind, inspect.VarTupleType | inspect.TupleType)
        how |= {"nargs": "+"} if is_list else {"type": _CONVERTERS.get(type(kind), str)}
    if field.required:
        parser.add_argument(_FIELD + field.name, **how)
    else:
        parser.add_argument("--" + field.name.replace("_", "-"), dest=_FIELD + field.name, **how)


def _decision_from(args: argparse.Namespace) -> Decision:
    given = {name.removeprefix(_FIELD): value for name, value in vars(args).items() if name.startswith(_FIELD)}
    try:
        decision: Decision = msgspec.convert(
            {name: value for name, value in given.items() if value is not None}, args.kind, strict=False
        )
    except msgspec.ValidationError as error:
        raise GroundrollError(f"{error}. Nothing was changed.") from error
    return decision


def _check_subject(survey: Survey, decision: Decision) -> None:
    """A slip of the finger would otherwise be journalled and do nothing."""
    name, channel = getattr(decision, "blow", None), getattr(decision, "channel", None)
    if name is None and channel is None:
        return
    survey.refresh(Blow, Spread)
    blows = survey.headers(Blow)
    if name is not None and name not in blows:
        close = [key for key in blows if Path(key).stem == Path(name).stem] or difflib.get_close_matches(name, blows, 1)
        hint = f"Did you mean {close[0]}?" if close else "`groundroll export SURVEY records` lists them."
        raise GroundrollError(f"There is no record called {name}. Nothing was changed. {hint}")
    if name is not None and blows[name].state in ("unreadable", "duplicate"):
        raise GroundrollError(f"{name} is not used in any case. {blows[name].problem} Nothing was changed.")
    channels = {number for spread in survey.messages(Spread) for number in spread.arrays["channels"].tolist()}
    if channel is not None and channels and channel not in channels:
        known = f"{min(channels)} to {max(channels)}"
        raise GroundrollError(f"No geophone is on channel {channel}: they are on {known}. Nothing was changed.")
