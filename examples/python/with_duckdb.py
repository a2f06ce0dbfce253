"""SQL over XML: DuckDB reads the result of a query as a table."""

from pathlib import Path

import duckdb
import xqc

shop = Path(__file__).parent.parent / "shop"
query = xqc.compile(".", schema=shop / "shop.rnc", records="order")
duckdb.register("orders", query.to_arrow(shop / "orders.xml"))
print(
    duckdb.sql(
        """
        SELECT customer, sum(item.quantity * item.price)::DECIMAL(10, 2) AS total
        FROM (SELECT customer, unnest(item) AS item FROM orders WHERE status <> 'cancelled')
        GROUP BY customer ORDER BY total DESC
        """
    )
)
