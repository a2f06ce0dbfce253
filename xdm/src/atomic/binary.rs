//! The lexical forms of `xs:hexBinary` and `xs:base64Binary`.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::{AtomicType, Bytes};

pub(super) fn parse(text: &str, ty: AtomicType) -> Option<Bytes> {
    if ty == AtomicType::Base64Binary {
        return STANDARD.decode(text.replace([' ', '\t', '\n', '\r'], "")).ok().map(Bytes::from);
    }
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    text.as_bytes()
        .chunks(2)
        .map(|pair| Some(digit(&pair[0])? << 4 | digit(pair.get(1)?)?))
        .collect()
}

pub(super) fn write(f: &mut fmt::Formatter<'_>, bytes: &[u8], ty: AtomicType) -> fmt::Result {
    if ty == AtomicType::Base64Binary {
        return write!(f, "{}", base64::display::Base64Display::new(bytes, &STANDARD));
    }
    bytes.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
}
