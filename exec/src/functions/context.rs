//! Functions that read the context, raise errors or trace.

use xqc_core::builtins::{ContextFn, DiagnosticFn};
use xqc_xdm::{Atomic, AtomicType, ErrorCode};

use crate::error::bail;
use crate::serialize::{Method, Parameters};
use crate::{Args, Context, Error, Result, Sequence};

pub(super) fn call(function: ContextFn, cx: &Context) -> Result<Sequence> {
    let now = |ty| Atomic::DateTime(cx.now().restrict(ty), ty).into();
    Ok(match function {
        // The evaluator answers these wherever there is a focus.
        ContextFn::Position | ContextFn::Last => bail!(XPDY0002, "there is no context item"),
        ContextFn::CurrentDateTime => now(AtomicType::DateTimeStamp),
        ContextFn::CurrentDate => now(AtomicType::Date),
        ContextFn::CurrentTime => now(AtomicType::Time),
        ContextFn::ImplicitTimezone => super::dates::offset(cx.implicit_timezone()).into(),
        ContextFn::DefaultCollation => cx.statics().default_collation.as_str().into(),
        ContextFn::DefaultLanguage => {
            Atomic::DerivedString("en".into(), AtomicType::Language).into()
        }
        ContextFn::StaticBaseUri => {
            cx.statics().base_uri.as_deref().map(super::names::any_uri).into()
        }
    })
}

pub(super) fn diagnostic(function: DiagnosticFn, cx: &Context, mut args: Args) -> Result<Sequence> {
    match function {
        DiagnosticFn::Error => {
            let code = match args.atomic(0) {
                Some(Atomic::QName(code)) => *code,
                _ => ErrorCode::FOER0000.qname(),
            };
            let value = if args.len() > 2 { args.take(2) } else { Sequence::empty() };
            Err(Error::named(
                code,
                args.optional_str(1).unwrap_or("the query called `fn:error`"),
                value,
            ))
        }
        DiagnosticFn::Trace => {
            let (method, item_separator) = (Method::Adaptive, Some(", ".into()));
            let parameters = Parameters { method, item_separator, ..Parameters::default() };
            let shown = crate::serialize::to_string(args.get(0), &parameters)?;
            let shown = if args.get(0).len() == 1 { shown } else { format!("({shown})") };
            let label = args.str(1).trim_end().trim_end_matches(':');
            cx.world().trace(&if label.is_empty() { shown } else { format!("{label}: {shown}") });
            Ok(args.take(0))
        }
    }
}
