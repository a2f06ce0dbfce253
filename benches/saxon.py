"""Run a query on SaxonC: saxon.py QUERY DOCUMENT OUTPUT REPEATS. Prints each run's time."""

import sys
import time

from saxonche import PySaxonProcessor

if __name__ == "__main__":
    query, document, output, repeats = sys.argv[1:]
    processor = PySaxonProcessor(license=False)
    engine = processor.new_xquery_processor()
    engine.set_context(xdm_item=processor.parse_xml(xml_file_name=document))
    engine.set_query_file(query)
    engine.set_property("!indent", "no")
    for _ in range(int(repeats)):
        before = time.perf_counter()
        engine.run_query_to_file(output_file_name=output)
        print(f"executed in {1e3 * (time.perf_counter() - before)} ms")
