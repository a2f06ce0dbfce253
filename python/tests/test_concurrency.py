"""Threads, signals, fork and pickle."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
import xqc

SQUARES = xqc.compile("declare variable $n external; sum((1 to 20000) ! ($n * $n))")


def square(n: int) -> Any:
    names = xqc.compile(f"count(parse-xml('<fresh{n}/>')/fresh{n})")
    return SQUARES.run(vars={"n": n})[0] // 20000 * names.run()[0]


def test_threads_share_a_query() -> None:
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(square, range(40))) == [n * n for n in range(40)]


def test_a_run_releases_the_gil() -> None:
    # The run ends only once this thread has run Python code, after the run has begun.
    begun, answered = threading.Event(), threading.Event()
    functions = {"local:begin()": begun.set, "local:answered() as xs:boolean": answered.is_set}
    text = "local:begin(), sum((1 to 1000000) ! (. mod 7)), local:answered()"
    previous = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        with ThreadPoolExecutor(1) as pool:
            run = pool.submit(xqc.compile(text, functions=functions).run)
            begun.wait()
            answered.set()
            assert run.result()[-1] is True
    finally:
        sys.setswitchinterval(previous)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_fork_while_another_thread_runs() -> None:
    done = threading.Event()

    def intern_names() -> None:
        query = xqc.compile("count((1 to 500) ! element { $p || . } {})", variables={"p": "item()"})
        count = 0
        while not done.is_set():
            query.run(vars={"p": f"n{(count := count + 1)}-"})

    square(1)
    busy = threading.Thread(target=intern_names)
    busy.start()
    try:
        with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
            squares = pool.map_async(square, range(30), chunksize=1).get(timeout=60)
    finally:
        done.set()
        busy.join()
    assert squares == [n * n for n in range(30)]


def test_pickles_run_in_a_new_process(root: Path) -> None:
    query = xqc.compile(
        "local:shout(/shop/customer[1]/@id), /shop/order[1]/date, 1 idiv count(//order)",
        schema=root / "examples/shop/shop.rnc",
        functions={"local:shout($text as xs:string) as xs:string": str.upper},
    )
    document = xqc.load(root / "examples/shop/orders.xml")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert [str(it) for it in pool.apply(query.run, [document])] == [
            str(it) for it in query.run(document)
        ]
        with pytest.raises(xqc.DynamicError) as raised:
            pool.apply(query.run, [b"<shop><customer id='a'><name/></customer></shop>"])
    assert raised.value.code and raised.value.location


def test_every_kind_of_node_can_be_pickled() -> None:
    document = xqc.parse("<?p d?><a xmlns:x='urn:x' x:n='1&#10;'>t&#13;<!--c--></a>")
    nodes = xqc.compile("/, //node(), //@*, namespace p { 'urn:p' }").run(document)
    for node, copy in zip(nodes, pickle.loads(pickle.dumps(nodes)), strict=True):
        assert (copy.kind, copy.namespace, str(copy)) == (node.kind, node.namespace, str(node))


def interrupted(run: str) -> subprocess.CompletedProcess[str]:
    """A first run does the lazy imports, so that the signal meets the endless one."""
    script = f"""
import signal, threading, duckdb, polars, pyarrow, xqc
signal.signal(signal.SIGINT, signal.default_int_handler)
text = "1"
{run}
text = "declare function local:f($n) {{ if ($n < 0) then 1 else local:f($n + 1) }}; local:f(0)"
threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
{run}
"""
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False
    )


@pytest.mark.parametrize(
    "run",
    [
        "xqc.compile(text).run()",
        "xqc.compile(text, functions={'local:g()': list}).run()",
        "list(xqc.compile(text).iter(b'<a/>'))",
    ],
)
def test_ctrl_c_ends_a_run(run: str) -> None:
    done = interrupted(run)
    assert done.returncode == -signal.SIGINT and "KeyboardInterrupt" in done.stderr, done.stderr


@pytest.mark.parametrize(
    "read", ["pyarrow.table(rows)", "polars.DataFrame(rows)", "duckdb.sql('from rows').fetchall()"]
)
def test_ctrl_c_fails_the_reader_of_a_table(read: str) -> None:
    done = interrupted(f"rows = xqc.compile(text).to_arrow(); {read}")
    assert done.returncode != 0 and "interrupt" in done.stderr.lower(), done.stderr
    assert "Exception ignored" not in done.stderr and "lost sys.stderr" not in done.stderr
