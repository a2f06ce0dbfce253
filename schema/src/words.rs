//! Pieces of messages.

use xqc_xdm::Symbol;

/// How many alternatives a message lists before it counts the rest.
const MAX_LISTED: usize = 12;

/// How many characters of a value a message quotes.
const MAX_QUOTED: usize = 60;

/// `a, b or c`, with `conjunction` for the `or`.
pub(crate) fn list(mut items: Vec<String>, conjunction: &str) -> String {
    if items.len() > MAX_LISTED + 1 {
        let rest = items.split_off(MAX_LISTED).len();
        items.push(format!("{rest} more"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} {conjunction} {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// The start of `value`, in quotes and on one line.
pub(crate) fn quote(value: &str) -> String {
    match value.char_indices().nth(MAX_QUOTED) {
        Some((end, _)) => format!("{:?}", format!("{}…", &value[..end])),
        None => format!("{value:?}"),
    }
}

/// The candidate that `word` is most likely a typo for.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let (lower, limit) = (word.to_lowercase(), word.chars().count() / 4);
    let scored = candidates.filter(|it| *it != word && it.len().abs_diff(word.len()) <= limit);
    let scored = scored.map(|it| (strsim::osa_distance(&lower, &it.to_lowercase()), it));
    scored.filter(|&(distance, _)| distance <= limit).min().map(|(_, candidate)| candidate)
}

pub(crate) fn namespace(namespace: Symbol) -> String {
    match namespace {
        Symbol::EMPTY => "no namespace".into(),
        _ => format!("the namespace {namespace}"),
    }
}
