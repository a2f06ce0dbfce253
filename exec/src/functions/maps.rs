//! Functions on maps.

use xqc_core::builtins::MapFn;
use xqc_xdm::Atomic;

use super::options::Options;
use crate::error::bail;
use crate::{Args, Array, Context, Item, Map, Result, Sequence, SequenceBuilder, stack};

pub(super) fn call(function: MapFn, cx: &mut Context, mut args: Args) -> Result<Sequence> {
    Ok(match function {
        MapFn::MapMerge => merge(cx, args.take(0), Options(args.map(1)))?.into(),
        MapFn::MapSize => args.map(0).map(Map::len).into(),
        MapFn::MapKeys => {
            let map = args.take_map(0);
            cx.charge(map.len())?;
            map.keys().cloned().collect()
        }
        MapFn::MapContains => args.map(0).map(|map| map.contains(args.one_atomic(1))).into(),
        MapFn::MapGet => {
            args.map(0).and_then(|map| map.get(args.one_atomic(1))).cloned().unwrap_or_default()
        }
        MapFn::MapFind => {
            let mut found = Vec::new();
            find(cx, args.get(0), args.one_atomic(1), &mut found)?;
            Array::from(found).into()
        }
        MapFn::MapPut => {
            let mut map = args.take_map(0);
            map.insert(args.one_atomic(1).clone(), args.take(2));
            map.into()
        }
        MapFn::MapEntry => Map::from_iter([(args.one_atomic(0).clone(), args.take(1))]).into(),
        MapFn::MapRemove => {
            let mut map = args.take_map(0);
            args.get(1).atomics().try_for_each(|key| cx.tick().map(|()| map.remove(&key)))?;
            map.into()
        }
        MapFn::MapForEach => {
            let mut results = SequenceBuilder::new();
            for (key, value) in args.take_map(0).iter() {
                let arguments = [key.clone().into(), value.clone()];
                super::higher_order::append(cx, &mut results, args.one(1), arguments)?;
            }
            results.finish()
        }
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Duplicates {
    First,
    Last,
    Combine,
    Reject,
}

/// The first map grows in place if nothing shares it, so that merging in a fold is not quadratic.
fn merge(cx: &mut Context, maps: Sequence, options: Options) -> Result<Map> {
    use Duplicates::*;
    let choices = [
        ("use-first", First),
        ("use-last", Last),
        ("use-any", Last),
        ("combine", Combine),
        ("reject", Reject),
    ];
    let duplicates = options.choice("duplicates", &choices)?;
    let maps = maps.into_vec().into_iter();
    let mut maps = maps.filter_map(|item| if let Item::Map(map) = item { Some(map) } else { None });
    let mut merged = maps.next().unwrap_or_default();
    for map in maps {
        cx.charge(map.len())?;
        for (key, value) in map.iter() {
            if duplicates == First && merged.contains(key) {
                continue;
            }
            match (merged.insert(key.clone(), value.clone()), duplicates) {
                (Some(_), Reject) => {
                    bail!(FOJS0003, "the key {key:?} is in more than one of the maps")
                }
                (Some(earlier), Combine) => {
                    cx.charge(value.len())?;
                    let mut both = SequenceBuilder::new();
                    both.append(earlier);
                    both.append(value.clone());
                    merged.insert(key.clone(), both.finish());
                }
                _ => {}
            }
        }
    }
    Ok(merged)
}

fn find(cx: &mut Context, input: &Sequence, key: &Atomic, found: &mut Vec<Sequence>) -> Result<()> {
    for item in input {
        cx.tick()?;
        found.extend(item.as_map().and_then(|map| map.get(key)).cloned());
        let mut search = |value| stack::grow(|| find(cx, value, key, found));
        match &item {
            Item::Map(map) => map.values().try_for_each(&mut search)?,
            Item::Array(array) => array.iter().try_for_each(&mut search)?,
            _ => {}
        }
    }
    Ok(())
}
