"""Reads and writes fault-tree and network files, and tells their formats apart."""

import logging
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from riskcore._encoding import read_text
from riskcore._text import Identifiers
from riskcore.barriers.fault_trees.model import FaultTree
from riskcore.barriers.formats.bif import read_bif
from riskcore.barriers.formats.galileo import is_galileo, read_galileo
from riskcore.barriers.formats.hugin import read_hugin
from riskcore.barriers.formats.mef_files import TextReader
from riskcore.barriers.formats.mef_reader import read_mef
from riskcore.barriers.formats.xmlbif_xdsl import read_xml_network
from riskcore.barriers.networks.model import Network, Node
from riskcore.errors import InputError

logger = logging.getLogger(__name__)

MAX_BYTES = 32 * 2**20
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_BIF = re.compile(r"^[ \t]*(network|variable)\s[^:{]{0,1000}\{", re.MULTILINE)
_HUGIN = re.compile(r"^[ \t]*potential\s{0,100}\(|\A\s*+net\s*+\{", re.MULTILINE)
_OTHER_FORMATS = {
    "Netica (.dne)": r"~->\[DNET-\d\]->~|^bnet \w+ ?\{",
    "GeNIe's older DSL": r"\Anet \w+\s+\{\s+(?:HEADER|node)",
    "Microsoft's DSC": r"\Abelief network",
}
ENDINGS = (".bif", ".xmlbif", ".xdsl")


def read_model(path: Path) -> str:
    """Read a model file in UTF-8, or in the encoding that its byte-order mark or XML names."""
    with suppress(OSError, LookupError, UnicodeError):  # `read_text` words the fault
        if path.is_file() and path.stat().st_size <= MAX_BYTES:
            raw = path.read_bytes()
            if (declared := _DECLARED.match(raw)) and not _is_utf8(raw):
                return raw.decode(declared[1].decode())
    return read_text(path, max_bytes=MAX_BYTES)


def _is_utf8(raw: bytes) -> bool:
    """Tell whether bytes are UTF-8, as when an editor saved a file and kept its old declaration."""
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True


def _with_line_feeds(text: str) -> str:
    """Return the text with each lone carriage return as a line feed, so that a comment ends."""
    return re.sub(r"\r(?!\n)", "\n", text)


def is_xml(text: str) -> bool:
    """Tell whether a model file's text is XML."""
    return text.lstrip().startswith("<")


def parse_fault_tree(text: str, file: str, read: TextReader | None = None) -> FaultTree:
    """Parse and check a fault tree. Its content tells the format, or else the ending `.dft`.

    `read` opens the files that an Open-PSA model includes.
    """
    text = _with_line_feeds(text)
    if is_xml(text):
        tree = read_mef({file: text}, read)
    elif is_galileo(text, file):
        tree = read_galileo(text, file)
    else:
        from riskcore.barriers.formats.yaml_fault_tree import read_yaml_tree

        tree = read_yaml_tree(text, file)
    tree.check()
    return tree


def file_reader() -> TextReader:
    """Make a reader for the files of one model, which together may have `MAX_BYTES`."""
    room = MAX_BYTES

    def read(name: str) -> str:
        nonlocal room
        if not Path(name).is_file():
            raise InputError(name, "is not a file.", "Check the path.")
        text = read_model(Path(name))
        if (room := room - len(text)) < 0:
            cause = f"brings the model over the limit of {MAX_BYTES // 2**20} MiB."
            raise InputError(name, cause, "Export only the part of the model that is needed.")
        return text

    return read


def read_fault_tree(path: str | Path, *more: str | Path) -> FaultTree:
    """Read and validate a fault tree.

    Parameters
    ----------
    path : str or pathlib.Path
        A file in riskcore's YAML, Open-PSA MEF or Galileo. The content tells which.
    *more : str or pathlib.Path
        The other files of an Open-PSA model that is split over several.

    Returns
    -------
    FaultTree
        For `solve`, `to_network` or `TimeSlices`. Times are in hours, and rates per hour.

    Raises
    ------
    InputError
        With the file and line, the cause and the fix.
    """
    read = file_reader()
    if not more:
        return parse_fault_tree(read_model(Path(path)), str(path), read)
    texts = {str(each): read(str(each)) for each in (path, *more)}
    for file, text in texts.items():
        if not is_xml(text):
            cause = "is not Open-PSA MEF, and only that can be split over files."
            raise InputError(file, cause, "Give one file.")
    tree = read_mef(texts, read)
    tree.check()
    return tree


def parse_network(text: str, file: str) -> Network:
    """Parse and check a network. Its content tells the format, or else the file's ending."""
    text, ending = _with_line_feeds(text), Path(file).suffix.lower()
    for name, start in _OTHER_FORMATS.items():
        if re.search(start, text[:2000].lstrip(), re.MULTILINE):
            fix = (
                "Open it in GeNIe, and save it as XDSL. BIF, XMLBIF and Hugin's .net are read too."
            )
            raise InputError(file, f"is in the format of {name}, which is not read.", fix)
    if is_xml(text):
        network = read_xml_network(text, file)
    elif ending == ".net" or (ending not in (".yaml", ".yml", ".bif") and _HUGIN.search(text)):
        network = read_hugin(text, file)
    elif ending == ".bif" or (ending not in (".yaml", ".yml") and _BIF.search(text)):
        network = read_bif(text, file)
    else:
        from riskcore.barriers.formats.yaml_network import read_yaml_network

        network = read_yaml_network(text, file)
    network.check()
    return network


def read_network(path: str | Path) -> Network:
    """Read and validate a discrete Bayesian network.

    Parameters
    ----------
    path : str or pathlib.Path
        A file in riskcore's YAML, BIF, XMLBIF, XDSL or Hugin's NET. The content tells which.

    Returns
    -------
    Network
        For `posteriors`. Its `to_pgmpy` gives the same network for pgmpy.

    Raises
    ------
    InputError
        With the file and line, the cause and the fix.
    """
    network = parse_network(read_model(Path(path)), str(path))
    logger.info("Read %s; nodes: %d", path, len(network.named))
    return network


def write_network(network: Network, ending: str) -> str:
    """Return the text of a file with one of `ENDINGS`.

    Names that these formats refuse are changed.
    """
    from pgmpy.readwrite import BIFWriter, XDSLWriter, XMLBIFWriter

    names = Identifiers(network.nodes)

    def renamed(node: Node) -> Node:
        states = tuple(map(Identifiers(node.states).of, node.states))
        return replace(node, states=states, parents=tuple(map(names.of, node.parents)))

    ordered = network.ancestors(network.nodes)
    model = Network(nodes={names.of(n): renamed(network.nodes[n]) for n in ordered}).to_pgmpy()
    model.name = Identifiers().of(network.name or "network")
    writer = {".bif": BIFWriter, ".xmlbif": XMLBIFWriter, ".xdsl": XDSLWriter}[ending](model)
    with TemporaryDirectory() as folder:
        path = Path(folder, "network")
        writer.write(str(path))
        return path.read_text(encoding="utf-8")
