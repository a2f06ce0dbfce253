//! Runs queries through the types that `build.rs` generated for them.
//!
//! A query with a type error does not build. Nor does this file, once the schema no longer has what it uses.

mod open_orders {
    include!(concat!(env!("OUT_DIR"), "/open_orders.rs"));
}

use open_orders::{OrderStatus, Variables};

const ORDERS: &str = include_str!("../../shop/orders.xml");

fn main() -> xqc::Result<()> {
    report(&xqc::Document::parse(ORDERS)?, 10)?.iter().for_each(|line| println!("{line}"));
    Ok(())
}

fn report(shop: &xqc::Document, least: i64) -> xqc::Result<Vec<String>> {
    let rows = open_orders::run(shop, &Variables { least: least.into() })?;
    let line = |open_orders::Row { order, total }| {
        let status = match order.status {
            OrderStatus::Open => "to be sent",
            OrderStatus::Shipped => "sent",
            OrderStatus::Cancelled => "cancelled",
        };
        let pieces: i64 = order.item.iter().map(|item| item.quantity).sum();
        let note = order.note.map(|note| format!(" ({note})")).unwrap_or_default();
        format!("order {}: {pieces} pieces for {total}, {status}{note}", order.number)
    };
    Ok(rows.into_iter().map(line).collect())
}

#[cfg(test)]
mod tests;
