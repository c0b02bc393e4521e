"""xlwings' real Windows decorators, converters and call_udf, with COM stubbed. Run in a process of its own."""

import importlib
import json
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

sys.modules["pandas"] = None  # users need not have it, and xlwings would take half a second to import it

MODULE = "xl_recon.excel.udfs"


def load_real_udfs():
    import xlwings as xw

    from tests.support.office import register_engine

    for name in ("pythoncom", "pywintypes", "win32com", "win32com.client", "xlwings.com_server"):
        sys.modules[name] = MagicMock()
    xw._xlwindows = SimpleNamespace(Range=lambda xl: None, is_range_instance=lambda _: False)
    real = importlib.import_module("xlwings.udfs")
    real.Range = lambda impl: None
    xw.func, xw.arg, xw.ret = real.xlfunc, real.xlarg, real.xlret
    register_engine()
    return real


def decode(token):
    kind, text = token[0], token[1:]
    return float(text) if kind == "n" else bytes.fromhex(text).decode("utf-16-be")


def encode(value):
    if isinstance(value, bool):
        return f"b{int(value)}"
    return f"s{value.encode('utf-16-be').hex()}" if isinstance(value, str) else f"n{value!r}"


def answer_vba(real, path):
    """The request has the module, the function, then a line for each argument: rows split by ; and cells by commas."""
    module, name, *lines = path.read_text().splitlines()
    arguments = [tuple(tuple(map(decode, row.split(","))) for row in line.split(";")) for line in lines]
    try:
        reply = ";".join(",".join(map(encode, row)) for row in real.call_udf(module, name, arguments))
    except Exception as error:
        reply = "!" + encode(f"Traceback (most recent call last):\n{type(error).__qualname__}: {error}")
    path.write_text(reply + "\n")


if __name__ == "__main__":
    real = load_real_udfs()
    if sys.argv[1] == "wrappers":
        real.generate_vba_wrapper(MODULE, importlib.import_module(MODULE), sys.stdout, SimpleNamespace(Name="a.xlam"))
    elif sys.argv[1] == "call":
        print(json.dumps([real.call_udf(MODULE, *call) for call in json.load(sys.stdin)]))
    else:
        answer_vba(real, Path(sys.argv[1]))
