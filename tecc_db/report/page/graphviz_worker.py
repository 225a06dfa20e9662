"""The program that runs Graphviz for `engines.py`. It imports nothing of ours, to start quickly.

Each line of its input is `[program, DOT source]`. Each line of its output is a list with the place
of every dot in points, or else the text of why Graphviz could not be loaded.
"""

import json
import sys


def main() -> None:
    try:
        import pygraphviz
    except (ImportError, OSError) as error:
        print(json.dumps(str(error)), flush=True)
        sys.stdin.read()  # or the question would meet a closed pipe
        return
    for line in sys.stdin:
        program, source = json.loads(line)
        graph = pygraphviz.AGraph(string=source)
        graph.layout(program)
        places = [dot.attr["pos"].split(",") for dot in sorted(graph, key=int)]
        graph.close()
        print(json.dumps(places), flush=True)


if __name__ == "__main__":
    main()
