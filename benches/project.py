"""Time `xqc check` on a 10,000-line TEI project, and `xqc lsp` on edits to two of its modules.

Usage: python3 benches/project.py XQC TEI_ALL_RNG
"""

import argparse
import json
import random
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import IO, Any

MODULES = 38
FUNCTIONS = 15
RUNS = 5
BLOCKS = ["div", "sp", "lg", "list", "table", "figure", "listPerson", "listBibl", "body", "front"]
PHRASES = ["persName", "placeName", "date", "hi", "note", "ref", "title", "term", "quote", "pb"]

FUNCTION = """
declare function m{m}:f{f}($block as element(tei:{block}), $depth as xs:integer) as element()* {{
    for $item at $position in $block//tei:{phrase}[not(ancestor::tei:{other})]
    let $label := normalize-space(string-join($item//text(), " "))
    let $owner := $item/ancestor::*[@xml:id][1]
    where string-length($label) > {f} or $item/@n
    order by lower-case($label), $position
    return
        <li class="{{local-name($item)}}" id="{{$owner/@xml:id}}">{{
            typeswitch ($item/node()[1])
                case element(tei:{other}) return <em>{{ string($item/@rend) }}</em>
                case text() return $label
                default return (),
            count($item/preceding-sibling::*) + $depth,
            {call}
        }}</li>
}};
"""

RENDERED = """
    body front back div head p lg l sp speaker stage list item table row cell figure note ref hi
    persName placeName orgName date title quote q bibl choice abbr expan sic corr app lem rdg
    del add
"""

DISPATCH = """
declare function render:nodes($nodes as node()*) as item()* {{
    for $node in $nodes
    return
        typeswitch ($node)
            case text() return $node
{cases}            default return render:nodes($node/node())
}};
"""

RULE = """
declare function render:{name}($node as element(tei:{name})) as element() {{
    <span class="{name}" title="{{count($node/ancestor::tei:TEI[not(@n)])}}">{{
        if ($node/@xml:id) then attribute id {{ $node/@xml:id }} else (),
        render:nodes($node/node())
    }}</span>
}};
"""


def renderer(prolog: str) -> str:
    """The usual way from TEI to HTML: one recursive typeswitch, and a function for each element."""
    case = "            case element(tei:{0}) return render:{0}($node)\n"
    dispatch = DISPATCH.format(cases="".join(map(case.format, RENDERED.split())))
    rules = "".join(RULE.format(name=name) for name in RENDERED.split())
    return 'module namespace render = "urn:render";\n' + prolog + dispatch + rules


def write_project(folder: Path, schema: Path) -> int:
    """Each module imports two earlier ones, and a main module calls them all. Returns the lines."""
    choose = random.Random(1).choice
    tei = 'declare namespace tei = "http://www.tei-c.org/ns/1.0";\n'
    blocks = [[choose(BLOCKS) for _ in range(FUNCTIONS)] for _ in range(MODULES)]
    files = {}
    for m in range(MODULES):
        imports = sorted({m // 2, m // 3} - {m})
        text = f'module namespace m{m} = "urn:m{m}";\n'
        text += "".join(f'import module namespace m{i} = "urn:m{i}";\n' for i in imports) + tei
        for f in range(FUNCTIONS):
            call = "()"
            if imports:
                i = choose(imports)
                call = f"root($item)//tei:{blocks[i][f]} ! m{i}:f{f}(., $depth + 1)"
            phrase, other = choose(PHRASES[:-1]), choose(PHRASES[:-1])
            text += FUNCTION.format(
                m=m, f=f, block=blocks[m][f], phrase=phrase, other=other, call=call
            )
        files[f"m{m}.xqm"] = text
    files["render.xqm"] = renderer(tei)
    main = 'import module namespace render = "urn:render";\n'
    main += "".join(f'import module namespace m{m} = "urn:m{m}";\n' for m in range(MODULES))
    calls = [f"//tei:{blocks[m][0]} ! m{m}:f0(., 0)" for m in range(MODULES)]
    calls.append("render:nodes(//tei:text)")
    files["main.xq"] = main + tei + ",\n".join(calls) + "\n"
    for name, text in files.items():
        (folder / name).write_text(text)
    (folder / "xqc.toml").write_text(f"schema = {json.dumps(str(schema.resolve()))}\n")
    return sum(text.count("\n") for text in files.values())


def time_check(xqc: str, folder: Path) -> float:
    start = time.perf_counter()
    done = subprocess.run([xqc, "check", folder], capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1):
        raise SystemExit(done.stderr)
    print(done.stderr.strip())
    return time.perf_counter() - start


def send(stream: IO[bytes], message: dict[str, Any]) -> None:
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    stream.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
    stream.flush()


def receive(stream: IO[bytes]) -> Any:
    length = int(stream.readline().split(b":")[1])
    stream.readline()
    return json.loads(stream.read(length))


def time_edits(xqc: str, file: Path) -> list[float]:
    """Seconds from each edit to its diagnostics. Each edit misspells another name."""
    with subprocess.Popen([xqc, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdin and server.stdout
        send(server.stdin, {"id": 1, "method": "initialize", "params": {"capabilities": {}}})
        receive(server.stdout)
        send(server.stdin, {"method": "initialized", "params": {}})
        text = file.read_text()
        document = {"uri": file.as_uri(), "version": 0, "text": text}
        send(server.stdin, {"method": "textDocument/didOpen", "params": {"textDocument": document}})
        receive(server.stdout)
        times = []
        parts = text.split("[not(")
        for edit in range(1, len(parts)):
            edited = "[not(".join(parts[:edit]) + "x[not(" + "[not(".join(parts[edit:])
            change = {
                "textDocument": {"uri": file.as_uri(), "version": edit},
                "contentChanges": [{"text": edited}],
            }
            start = time.perf_counter()
            send(server.stdin, {"method": "textDocument/didChange", "params": change})
            found = receive(server.stdout)["params"]["diagnostics"]
            times.append(time.perf_counter() - start)
            if not any(diagnostic.get("code") == "dead-path" for diagnostic in found):
                print(f"edit {edit} was not reported")
        send(server.stdin, {"id": 2, "method": "shutdown"})
        receive(server.stdout)
        send(server.stdin, {"method": "exit"})
        return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("xqc")
    parser.add_argument("schema", type=Path, help="tei_all.rng")
    parser.add_argument("--keep", type=Path, help="write the project to this folder")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (args.keep or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)
        lines = write_project(folder, args.schema)
        seconds = statistics.median(time_check(args.xqc, folder) for _ in range(RUNS))
        print(f"check: {lines} lines in {seconds:.2f} s (median of {RUNS})")
        for name in (f"m{MODULES - 1}.xqm", "render.xqm"):
            times = time_edits(args.xqc, folder / name)
            median, worst = statistics.median(times) * 1000, max(times) * 1000
            print(f"lsp, {name}: diagnostics in {median:.0f} ms (median), {worst:.0f} ms (worst)")


if __name__ == "__main__":
    main()
