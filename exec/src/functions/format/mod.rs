//! Numbers and dates by a picture string.

mod date;
mod digits;
mod integer;
pub(super) mod language;
mod number;
mod timezone;
mod words;

use xqc_core::StaticContext;
use xqc_core::builtins::FormatFn;
use xqc_xdm::{Atomic, AtomicType, Name, Symbol, chars};

use self::language::Language;
use crate::error::error;
use crate::{Args, Context, Result, Sequence};

pub(super) fn call(function: FormatFn, cx: &mut Context, args: Args) -> Result<Sequence> {
    let (value, picture) = (args.atomic(0), args.str(1));
    let ty = match function {
        FormatFn::FormatInteger => {
            let Some(value) = value.and_then(Atomic::as_decimal) else { return Ok("".into()) };
            let language = Language::named(args.str(2)).unwrap_or(&language::ENGLISH);
            return Ok(integer::format(&value, picture, language)?.into());
        }
        FormatFn::FormatNumber => {
            let statics = cx.statics();
            let name = args.optional_str(2).map_or(Some(Name::NONE), |name| expand(name, statics));
            let format = name.and_then(|name| statics.decimal_format(name));
            let format = format
                .ok_or_else(|| error!(FODF1280, "there is no decimal format `{}`", args.str(2)))?;
            return Ok(number::format(
                value.unwrap_or(&Atomic::Double(f64::NAN)),
                picture,
                format,
            )?
            .into());
        }
        FormatFn::FormatDateTime => AtomicType::DateTime,
        FormatFn::FormatDate => AtomicType::Date,
        FormatFn::FormatTime => AtomicType::Time,
    };
    let Some(Atomic::DateTime(value, _)) = value else { return Ok(Sequence::empty()) };
    let mut out = String::new();
    let language = args.optional_str(2).filter(|tag| !tag.is_empty());
    let language =
        language.map_or(Some(&language::ENGLISH), Language::named).unwrap_or_else(|| {
            out.push_str("[Language: en]");
            &language::ENGLISH
        });
    let calendar = date::calendar(args.optional_str(3), cx.statics())?.unwrap_or_else(|| {
        out.push_str("[Calendar: AD]");
        "AD"
    });
    let (value, zone_name) = timezone::localize(*value, ty, args.str(4), cx.now())?;
    date::Moment { value, ty, language, calendar, zone_name }.write(&mut out, picture)?;
    Ok(out.into())
}

/// The name that an `EQName` stands for. With no prefix, it is in no namespace.
fn expand(text: &str, statics: &StaticContext) -> Option<Name> {
    let text = chars::trim(text);
    let (namespace, local) = match (text.strip_prefix("Q{"), text.split_once(':')) {
        (Some(rest), _) => rest.split_once('}').map(|(uri, local)| (Symbol::new(uri), local))?,
        (None, Some((prefix, local))) => {
            (statics.namespace(prefix).filter(|_| !prefix.is_empty())?, local)
        }
        (None, None) => (Symbol::EMPTY, text),
    };
    chars::is_ncname(local).then(|| Name::of(namespace, local))
}
