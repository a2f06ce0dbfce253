//! Rust identifiers for names from schemas and queries.

use rustc_hash::FxHashSet;

/// Those of the 2024 edition, the reserved ones included.
const KEYWORDS: &str = "Self abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv pub ref \
    return self static struct super trait true try type typeof unsafe unsized use virtual where while yield";

/// The identifiers of one scope.
#[derive(Default)]
pub(super) struct Scope(FxHashSet<String>);

impl Scope {
    pub fn with(taken: &[&str]) -> Scope {
        Scope(taken.iter().map(|name| name.to_string()).collect())
    }

    /// A new name in `snake_case`.
    pub fn field(&mut self, text: &str) -> String {
        self.fresh(words(text).join("_"), "field", "_")
    }

    /// A new name in `CamelCase`.
    pub fn ty(&mut self, text: &str) -> String {
        self.fresh(camel(text), "V", "")
    }

    fn fresh(&mut self, mut name: String, lead: &str, joint: &str) -> String {
        if !name.starts_with(char::is_alphabetic) {
            name = [lead, &name].join(if name.is_empty() { "" } else { joint });
        }
        if KEYWORDS.split(' ').any(|keyword| keyword == name) {
            name.push('_');
        }
        let numbered = (2..).map(|number| format!("{}{joint}{number}", name.trim_end_matches('_')));
        let mut names = std::iter::once(name.clone()).chain(numbered);
        names.find(|name| self.0.insert(name.clone())).unwrap_or_default()
    }
}

pub(super) fn camel(text: &str) -> String {
    let capitalized = |word: &String| word[..1].to_ascii_uppercase() + &word[1..];
    words(text).iter().map(capitalized).collect()
}

/// In lower-case ASCII: `PMIDList-2` is `pmid`, `list`, `2`. Accents are dropped, and a letter of
/// another script is its code.
fn words(text: &str) -> Vec<String> {
    let plain = xqc_xdm::normalization::NormalizationForm::Nfd.apply(text);
    let characters: Vec<char> =
        plain.chars().filter(|it| !('\u{300}'..'\u{370}').contains(it)).collect();
    let mut words = vec![String::new()];
    for (at, &character) in characters.iter().enumerate() {
        let (before, after) = (characters[..at].last(), characters.get(at + 1));
        let follows_lower = before.is_some_and(|it| !it.is_uppercase());
        let starts = character.is_uppercase()
            && (follows_lower || after.is_some_and(|it| it.is_lowercase()));
        if starts || !character.is_alphanumeric() {
            words.push(String::new());
        }
        let last = words.len() - 1;
        match character {
            _ if character.is_ascii_alphanumeric() => {
                words[last].push(character.to_ascii_lowercase())
            }
            _ if character.is_alphanumeric() => words[last] += &format!("u{:x}", character as u32),
            _ => {}
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_gives_a_new_identifier() {
        let names = ["PMIDList-2", "type", "type", "3d", "", "größe", "a.b", "a-b"];
        let mut scope = Scope::default();
        let fields = names.map(|name| scope.field(name));
        assert_eq!(
            fields,
            ["pmid_list_2", "type_", "type_2", "field_3d", "field", "groudfe", "a_b", "a_b_2"]
        );
        let mut scope = Scope::with(&["Option"]);
        assert_eq!(
            ["option", "self", "1.0", "+"].map(|name| scope.ty(name)),
            ["Option2", "Self_", "V10", "V"]
        );
    }
}
