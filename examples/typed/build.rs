//! Checks the queries against the schema, and generates their types.

fn main() -> xqc::Result<()> {
    let schema = xqc::Schema::open("../shop/shop.rnc")?;
    let builder = xqc::Query::builder().schema(schema.clone());
    xqc::Codegen::new(builder.clone()).build("queries/open_orders.xq")?;
    xqc::Codegen::new(builder.clone()).build("queries/shop.xq")?;
    xqc::Codegen::new(builder.schema_for("$shop", schema)).build("queries/outline.xq")
}
