//! The casts, through compiled code. xqc's own tests try them on many more schemas.

use super::{ORDERS, report};

mod shop {
    include!(concat!(env!("OUT_DIR"), "/shop.rs"));
}

mod outline {
    include!(concat!(env!("OUT_DIR"), "/outline.rs"));
}

use shop::{Customer, Item, Order, OrderStatus, Shop, ShopDocument};

struct Random(u64);

impl Random {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) % limit
    }

    fn several<T>(&mut self, least: u64, make: impl Fn(&mut Random) -> T) -> Vec<T> {
        (0..least + self.below(3)).map(|_| make(self)).collect()
    }

    fn text(&mut self) -> String {
        self.several(0, |it| [" ", "<", "&", "é", "\r\n", "0"][it.below(6) as usize]).concat()
    }

    fn order(&mut self) -> Order {
        let statuses = [OrderStatus::Open, OrderStatus::Shipped, OrderStatus::Cancelled];
        Order {
            number: 1 + self.below(1000) as i64,
            customer: "mill".into(),
            status: statuses[self.below(3) as usize],
            date: format!("2026-02-{}", 10 + self.below(19)),
            item: self.several(1, |it| Item {
                code: format!("{:04}", it.below(10_000)),
                quantity: 1 + it.below(9) as i64,
                price: format!("{}.{}", it.below(100), it.below(100)).parse().unwrap(),
                value: it.text(),
            }),
            note: self.several(0, Random::text).pop(),
        }
    }

    fn shop(&mut self) -> ShopDocument {
        let customer = |it: &mut Random| Customer {
            id: "mill".into(),
            name: it.text(),
            email: it.several(0, Random::text),
        };
        ShopDocument {
            shop: Shop {
                customer: self.several(0, customer),
                order: self.several(0, Random::order),
            },
        }
    }
}

#[test]
fn the_report_lists_the_large_orders() {
    let lines = report(&xqc::Document::parse(ORDERS).unwrap(), 60).unwrap();
    assert_eq!(lines, ["order 2: 6 pieces for 108, to be sent (Deliver before 7)"]);
}

#[test]
fn up_then_down_is_the_identity_and_valid_documents_cast_down() -> xqc::Result<()> {
    let schema = xqc::Schema::from_compact(include_str!("../../shop/shop.rnc"))?;
    for seed in 0..200 {
        let value = Random(seed).shop();
        let sequence = shop::up_cast(&value)?;
        assert_eq!(shop::down_cast(&sequence)?, value);
        let document = xqc::Document::parse(sequence.to_string())?;
        assert!(schema.validate(&document).is_empty(), "{document}");
        assert_eq!(shop::run(&document)?, value);
        let open = value.shop.order.iter().filter(|order| order.status != OrderStatus::Cancelled);
        assert_eq!(report(&document, 0)?.len(), open.count());
    }
    Ok(())
}

#[test]
fn the_up_cast_refuses_what_rust_cannot_rule_out() {
    let refusal = |change: fn(&mut Order)| {
        let mut order = Random(0).order();
        change(&mut order);
        let value = ShopDocument { shop: Shop { customer: Vec::new(), order: vec![order] } };
        shop::up_cast(&value).unwrap_err().to_string()
    };
    assert!(refusal(|order| order.item.clear()).contains("at least 1 `item`"));
    assert!(refusal(|order| order.date = "soon".into()).contains("xs:date"));
    assert!(refusal(|order| order.note = Some("\0".into())).contains("U+0000"));
}

#[test]
fn a_variable_can_be_a_document_and_a_result_can_be_recursive() -> xqc::Result<()> {
    use outline::{Link, PContent};

    let order = |items| outline::Order {
        number: 1,
        customer: "mill".into(),
        status: outline::OrderStatus::Open,
        date: "2026-03-02".into(),
        item: vec![
            outline::Item {
                code: "0501".into(),
                quantity: 1,
                price: 2.into(),
                value: "Rye".into()
            };
            items
        ],
        note: None,
    };
    let shop = outline::ShopDocument {
        shop: outline::Shop { customer: Vec::new(), order: vec![order(2), order(1)] },
    };
    let result = outline::run(&outline::Variables { shop, title: None })?;
    assert_eq!(result.p.content, [PContent::Text("Orders: ".into()), PContent::B(2), PContent::Br]);
    assert_eq!(
        result.link,
        Some(Link { items: 2, link: Some(Box::new(Link { items: 1, link: None })) })
    );
    Ok(())
}
