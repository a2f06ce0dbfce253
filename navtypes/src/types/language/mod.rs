//! The type language: XQuery's sequence types extended with RELAX NG's compact notation.
//!
//! From loosest to tightest the operators are `,`, `|`, `&`, `intersect` with `except`, and the
//! postfix ones. `docs/types.md` is the reference.

mod brief;
mod print;
mod print_item;
mod print_value;

pub use print::PrintOptions;

/// Whether `word` has a meaning of its own where a type's name could stand.
fn is_reserved(word: &str) -> bool {
    const WORDS: &str = "array attribute default document element empty exactly except function \
        intersect list map namespace none notAllowed string text token type";
    WORDS.split(' ').any(|reserved| reserved == word)
}
