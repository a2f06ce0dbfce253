"""XML to a Polars frame. The column types come from the schema."""

from pathlib import Path

import polars as pl
import xqc

shop = Path(__file__).parent.parent / "shop"
query = xqc.compile(
    """
    for $item in item
    return map {
      "order": @number, "day": date, "code": $item/@code,
      "quantity": $item/@quantity, "price": xs:double($item/@price)
    }
    """,
    schema=shop / "shop.rnc",
    records="order",
)
items = pl.DataFrame(query.to_arrow(shop / "orders.xml"))
print(items)
print(items.group_by("order").agg(total=(pl.col("quantity") * pl.col("price")).sum()).sort("order"))
