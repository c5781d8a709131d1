"""The `gauss-bary` command. Results go to standard output; warnings and errors to standard error.

Each command imports its own libraries, so that a missing one is a one-line error like any other.
"""

from __future__ import annotations

import itertools
import json
import os
import shlex
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from .._errors import ReplayError, install_advice
from ._arguments import parser

_DIFFERENT, _UNUSABLE, _INTERRUPTED = 1, 2, 130


class _Result(NamedTuple):
    text: str
    data: dict[str, Any]
    exit_code: int = 0


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    # As an exception, so that an unfinished output is removed.
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        result = _COMMANDS[options.command](options)
    except ReplayError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ModuleNotFoundError as error:
        return _fail(f"this command {install_advice(error)}")
    except KeyboardInterrupt:
        return _fail("interrupted; nothing was written", _INTERRUPTED)
    except Exception as error:  # Python's own exit code, 1, would pass for "different"
        if sys.flags.dev_mode:
            raise
        return _fail(f"internal fault {error!r}; PYTHONDEVMODE=1 shows where, for a bug report")
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
    for warning in result.data.get("warnings", ()):
        print(f"warning: {warning}", file=sys.stderr)
    try:
        print(json.dumps(result.data, indent=2) if options.json else result.text, flush=True)
    except BrokenPipeError:  # `head` has read enough. Python would try the rest again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return result.exit_code


def _fail(problem: str, exit_code: int = _UNUSABLE) -> int:
    print(f"gauss-bary: error: {' '.join(problem.splitlines())}", file=sys.stderr)
    return exit_code


def _init(options: Namespace) -> _Result:
    from .._running._starting._init import init

    result = init(**_some(options, "bag output truth force"), progress=True)
    words = ["gauss-bary", "replay", str(options.bag), "--params", result.output, "-o", "fused"]
    words += ["--clock", result.clock] * (result.clock != "auto")
    words += ["--truth", options.truth] * (options.truth is not None)
    wrote = f"wrote {result.output}; next:\n  {shlex.join(words)}"
    return _Result("\n".join([*_notes(result.notes), wrote]), asdict(result))


def _replay(options: Namespace) -> _Result:
    from .._running._replay import replay

    summary = replay(
        **_source(options), **_some(options, "output force clock start end as_recorded markers")
    )
    return _Result(str(summary), asdict(summary))


def _compare(options: Namespace) -> _Result:
    from .._judging._compare import compare
    from .._judging._difference import Tolerances

    tolerances = Tolerances(
        options.mean_tolerance, options.covariance_tolerance, options.weight_tolerance
    )
    result = compare(tolerances=tolerances, **_some(options, "a b ignore_ids overlap topic"))
    data = {"same": result.difference is None, **asdict(result)}
    if result.difference:
        return _Result(f"different {result.explained}", data, _DIFFERENT)
    return _Result(f"same: {result.cycles} cycles within tolerance", data)


def _report(options: Namespace) -> _Result:
    from .._judging._table import markdown
    from .._reporting._page_data import shown_scores
    from .._reporting._report import report

    page = report(**_source(options), **_some(options, "output cutoff force"))
    data = {key: page[key] for key in ("verdict", "scores", "notes", "warnings")}
    verdict = page["verdict"]
    details = [f"  {line}" for line in (*verdict["findings"], *verdict["advice"])]
    table = [markdown(shown_scores(page["scores"], page["mode"]))] if page["scores"] else []
    lines = [*_notes(page["notes"]), verdict["headline"], *details, *table]
    text = "\n".join([*lines, f"wrote {options.output}"])
    return _Result(text, {"output": str(options.output), **data})


def _explain(options: Namespace) -> _Result:
    from .._explaining._explain import explain

    result = explain(
        **_source(options), **_some(options, "at track near"), object_id=options.object
    )
    return _Result("\n".join([*_notes(result.notes), *result.sentences]), asdict(result))


def _export(options: Namespace) -> _Result:
    from .._reporting._export import export

    result = export(**_some(options, "bag output topic force"), **_parameters(options))
    return _Result(f"wrote {result.rows} rows of {result.topic} to {result.output}", asdict(result))


def _sweep(options: Namespace) -> _Result:
    from gauss_bary_ros.core._internal import MEASURES

    from .._judging._sweep import sweep
    from .._judging._table import markdown
    from .._running._parameters._reading import parse_override

    listed = {"measure": options.measures, "iteration_budget": options.budgets}
    variations = {name: values for name, values in listed.items() if values}
    for name, values in map(parse_override, options.vary):
        if not (isinstance(values, list) and values):
            raise ReplayError(f"--vary takes a list, as in --vary '{name}:=[0.1, 0.5]'")
        variations[name] = values
    variations = variations or {"measure": list(MEASURES)}
    combinations = itertools.product(*variations.values())
    result = sweep(
        variants=[dict(zip(variations, values, strict=True)) for values in combinations],
        **_source(options),
        **_some(options, "cutoff clock start end"),
    )
    return _Result("\n".join([*_notes(result.notes), markdown(result.rows)]), asdict(result))


def _tune(options: Namespace) -> _Result:
    from .._judging._table import markdown
    from .._tuning._tune import tune

    result = tune(**_configuration(options), **_some(options, "bags output cutoff clock force"))
    changes = [f"  {name}: {json.dumps(value)}" for name, value in result.changes.items()]
    wrote = f"wrote {result.output}" + (", with" if changes else ", with no setting changed")
    text = "\n".join([*_notes(result.notes), markdown(result.rows), wrote, *changes])
    return _Result(text, asdict(result))


def _simulate(options: Namespace) -> _Result:
    from .._simulation._simulate import simulate

    params = simulate(**_some(options, "output duration seed objects correlation force scene"))
    next_step = shlex.join(["gauss-bary", "replay", str(options.output), "--params", str(params)])
    text = f"wrote {options.output}; next:\n  {next_step} -o fused"
    return _Result(text, {"output": str(options.output), "params": str(params)})


_COMMANDS = {
    "init": _init,
    "replay": _replay,
    "compare": _compare,
    "report": _report,
    "explain": _explain,
    "export": _export,
    "sweep": _sweep,
    "tune": _tune,
    "simulate": _simulate,
}


def _source(options: Namespace) -> dict[str, Any]:
    return {"bag": options.bag, **_configuration(options)}


def _configuration(options: Namespace) -> dict[str, Any]:
    return {**_parameters(options), "truth": options.truth, "progress": True}


def _parameters(options: Namespace) -> dict[str, Any]:
    from .._running._parameters._reading import parse_override

    return {**_some(options, "params node"), "overrides": dict(map(parse_override, options.param))}


def _some(options: Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names.split()}


def _notes(notes: Sequence[str]) -> list[str]:
    return [f"note: {note}" for note in notes]
