//! Functions that take or give functions.

use xqc_core::builtins::HigherOrderFn;
use xqc_core::{ItemType, Occurrence};
use xqc_xdm::{Atomic, AtomicType};

use super::options::Options;
use crate::error::bail;
use crate::{Args, Context, Item, Map, ModuleRequest, Result, Sequence, SequenceBuilder};

pub(super) fn call(function: HigherOrderFn, cx: &mut Context, mut args: Args) -> Result<Sequence> {
    let mut results = SequenceBuilder::new();
    match function {
        HigherOrderFn::FunctionLookup => {
            unreachable!("the evaluator looks functions up, as it has the focus")
        }
        HigherOrderFn::FunctionName => {
            let name =
                if let Item::Function(function) = args.one(0) { function.name() } else { None };
            return Ok(name.into());
        }
        HigherOrderFn::FunctionArity => return Ok(args.one(0).arity().into()),
        HigherOrderFn::ForEach => {
            for item in args.take(0) {
                append(cx, &mut results, args.one(1), [item.into()])?;
            }
        }
        HigherOrderFn::Filter => {
            for item in args.take(0) {
                if cx.call(args.one(1), [item.clone().into()])?.effective_boolean()? {
                    results.push(item);
                }
            }
        }
        HigherOrderFn::FoldLeft => {
            let (mut items, zero) = (args.take(0).into_iter(), args.take(1));
            return items.try_fold(zero, |total, item| cx.call(args.one(2), [total, item.into()]));
        }
        HigherOrderFn::FoldRight => {
            let (mut items, zero) = (args.take(0).into_iter(), args.take(1));
            return items.try_rfold(zero, |total, item| cx.call(args.one(2), [item.into(), total]));
        }
        HigherOrderFn::ForEachPair => {
            for (a, b) in args.take(0).into_iter().zip(args.take(1)) {
                append(cx, &mut results, args.one(2), [a.into(), b.into()])?;
            }
        }
        HigherOrderFn::Sort => {
            return Ok(super::sort::sort(cx, &args, args.get(0).iter())?.collect());
        }
        HigherOrderFn::Apply => {
            let arguments: Vec<_> = args.take_array(1).iter().cloned().collect();
            if args.one(0).arity() != Some(arguments.len()) {
                bail!(
                    FOAP0001,
                    "{} cannot take {} arguments",
                    args.one(0).describe(),
                    arguments.len()
                );
            }
            return cx.call(args.one(0), arguments);
        }
        HigherOrderFn::LoadXqueryModule => return load_module(cx, &args),
        HigherOrderFn::Transform => {
            bail!(FOXT0004, "`fn:transform` is not supported: xqc has no XSLT processor")
        }
    }
    Ok(results.finish())
}

/// Adds the result of a call to `results`.
#[inline]
pub(super) fn append<const N: usize>(
    cx: &mut Context,
    results: &mut SequenceBuilder,
    function: &Item,
    arguments: [Sequence; N],
) -> Result<()> {
    let result = cx.call(function, arguments)?;
    cx.charge(result.len())?;
    results.append(result);
    Ok(())
}

#[inline(never)]
fn load_module(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let options = Options(args.map(1));
    let mut request = ModuleRequest { namespace: args.str(0).into(), ..ModuleRequest::default() };
    if request.namespace.is_empty() {
        bail!(FOQM0001, "a module's namespace cannot be empty");
    }
    let version = options.item("xquery-version", ItemType::Atomic(AtomicType::Decimal))?;
    if let Some(version) =
        version.and_then(|version| version.as_atomic()?.as_f64()).filter(|&v| v > 3.1)
    {
        bail!(FOQM0006, "XQuery {version} is not supported");
    }
    let hints = options.get(
        "location-hints",
        ItemType::Atomic(AtomicType::String),
        Occurrence::ZeroOrMore,
    )?;
    request.locations = hints.unwrap_or_default().atomics().map(|hint| hint.to_string()).collect();
    let context_item = options.get("context-item", ItemType::Item, Occurrence::ZeroOrOne)?;
    request.context_item = context_item.and_then(|item| item.first());
    let by_name = |option: &str| {
        let map = options.item(option, ItemType::AnyMap)?;
        let entries = map.iter().filter_map(Item::as_map).flat_map(Map::iter);
        entries
            .map(|entry| match entry {
                (Atomic::QName(name), value) => Ok((name.name, value.clone())),
                (key, _) => {
                    bail!(XPTY0004, "the keys of the option `{option}` must be QNames, not {key:?}")
                }
            })
            .collect::<Result<Vec<_>>>()
    };
    by_name("vendor-options")?;
    request.variables = by_name("variables")?;

    let module = cx.load_module(request)?;
    let mut functions = Map::new();
    for function in module.functions {
        let Some(name) = function.name().map(Atomic::QName) else { continue };
        let known = functions.get(&name).and_then(|arities| arities.single()?.as_map());
        let mut arities = known.cloned().unwrap_or_default();
        arities.insert(function.arity().into(), function.into());
        functions.insert(name, arities.into());
    }
    let variables: Map =
        module.variables.into_iter().map(|(name, value)| (name.into(), value)).collect();
    let entries = [("variables".into(), variables.into()), ("functions".into(), functions.into())];
    Ok(Map::from_iter(entries).into())
}
