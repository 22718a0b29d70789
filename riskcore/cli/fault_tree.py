"""`riskcore fault-tree`: solves one fault tree, and prints or exports it."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskcore.cli import output
from riskcore.cli.output import AsJson, Verbose, say
from riskcore.errors import InputError

if TYPE_CHECKING:
    from riskcore.barriers.fault_trees.model import FaultTree
    from riskcore.barriers.solution import Importance, Solution


def fault_tree(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A tree in YAML, MEF or Galileo.")],
    more: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="The other files of a MEF model."),
    ] = None,
    time: Annotated[
        float | None, typer.Option(help="Mission time in hours. Default: the file's, or 8760.")
    ] = None,
    top: Annotated[str | None, typer.Option(help="The gate to solve.")] = None,
    cut_sets: Annotated[
        bool, typer.Option("--cut-sets", help="Count the minimal cut sets and list the likeliest.")
    ] = False,
    most: Annotated[int, typer.Option(min=1, max=100_000, help="The length of lists.")] = 10,
    max_nodes: Annotated[
        int | None,
        typer.Option(min=100, max=10**9, help="Stop at this many diagram nodes (30 million)."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Give up early on a tree that looks too large.")
    ] = False,
    max_states: Annotated[
        int | None,
        typer.Option(min=2, max=10**7, help="Stop at this many states of a module (100,000)."),
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(help="Also write it as MEF (.xml) or a network (.bif, .xmlbif, .xdsl)."),
    ] = None,
    slices: Annotated[
        int, typer.Option(min=1, max=1000, help="Time steps in the network of a dynamic tree.")
    ] = 10,
    as_json: AsJson = False,
    verbose: Verbose = False,
) -> None:
    """Solve a fault tree exactly."""
    from riskcore.barriers import read_fault_tree, solve
    from riskcore.barriers.bdd.compiler import MAX_NODES
    from riskcore.barriers.fault_trees.model import MISSION_HOURS

    if time is not None and not 0 <= time < math.inf:
        raise InputError("--time", f"{time:g} is not a mission time.", "Give hours, from 0 up.")
    tree = read_fault_tree(file, *more or ())
    if export:
        _export(tree, tree.find_top(top), time, export, slices)
    solution = solve(
        tree,
        top=top,
        hours=time,
        most_nodes=max_nodes or MAX_NODES,
        most_states=max_states,
        quick=quick,
    )
    for note in solution.tree.notes:
        output.print_note(f"Note: {note}")
    if time is None and tree.mission_hours == MISSION_HOURS and solution.depends_on_time:
        output.print_note(f"Note: solved at {solution.hours:g} h. Give --time for another time.")
    if as_json:
        output.say_json(_document(solution, most if cut_sets else 0))
    else:
        _show(solution, most, cut_sets)


def _export(tree: "FaultTree", top: str, hours: float | None, path: Path, slices: int) -> None:
    from riskcore.barriers import to_network
    from riskcore.barriers.formats.files import ENDINGS, write_network
    from riskcore.barriers.formats.mef_writer import write_mef

    ending = output.export_ending(path, (".xml", *ENDINGS))
    if ending == ".xml":
        output.export(path, write_mef(tree, top))
    elif tree.is_dynamic:
        from riskcore.barriers.dynamic.time_slices import TimeSlices

        step = (tree.mission_hours if hours is None else hours) / slices
        output.export(path, write_network(TimeSlices(tree, top, step).unrolled(slices), ending))
    else:
        output.export(path, write_network(to_network(tree, top, hours), ending))


def _document(solution: "Solution", cut_sets: int) -> dict[str, Any]:
    """Return the solution as the document that `--json` prints."""
    document = {"top": solution.top, "time": solution.hours, "probability": solution.probability}
    if bounds := solution.bounds():
        document["bounds"] = {"lower": bounds[0], "upper": bounds[1]}
    if modules := _dynamic_modules(solution):
        document["dynamic_modules"] = modules
    document["importance"] = {
        name: _measures(measures) for name, measures in solution.importance().items()
    }
    if cut_sets:
        document["minimal_cut_sets"] = solution.count_cut_sets()
        document["likeliest_cut_sets"] = [
            {"events": events, "probability": probability}
            for events, probability in solution.likeliest_cut_sets(cut_sets)
        ]
    return document


def _dynamic_modules(solution: "Solution") -> dict[str, list[str]]:
    events = {name: solution.tree.events[name] for name in solution.probabilities}
    return {name: list(event.inside) for name, event in events.items() if event.inside}


def _show(solution: "Solution", most: int, cut_sets: bool) -> None:
    say(f"Probability of {solution.top} at {solution.hours:g} h: {solution.probability:.6g}")
    if bounds := solution.bounds():
        say(f"Bounds from the noisy and leaky forms: {bounds[0]:.6g} to {bounds[1]:.6g}")
    if modules := _dynamic_modules(solution):
        say(f"Dynamic modules, each taken below as one event: {', '.join(modules)}")
    rows = [(name, *_measures(each).values()) for name, each in solution.importance().items()]
    header = ("Event", "Probability", "Birnbaum", "Fussell-Vesely", "RAW", "RRW")
    output.say_table(header, rows[:most])
    if len(rows) > most:
        say(f"and {len(rows) - most} more; see --most or --json")
    if cut_sets:
        say(f"\nMinimal cut sets: {solution.count_cut_sets():,}")
        sets = solution.likeliest_cut_sets(most)
        listed = [(probability, ", ".join(events) or "(no event)") for events, probability in sets]
        output.say_table(("Probability", "Likeliest cut sets"), listed)


def _measures(importance: "Importance") -> dict[str, float | str | None]:
    """Return an event's importance measures. JSON has no infinity, so that is written as text."""
    return {key: "Infinity" if v == math.inf else v for key, v in asdict(importance).items()}
