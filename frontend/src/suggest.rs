//! "Did you mean".

/// The candidate that `word` is most likely a slip for: one that differs only in case, or by an edit
/// for every three characters and at most three. Ties go to the first in alphabetical order.
pub fn nearest<T: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    let length = word.chars().count();
    let limit = if length < 3 { 0 } else { (length / 3).min(3) };
    let lower = word.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref() != word)
        .filter(|candidate| candidate.as_ref().chars().count().abs_diff(length) <= limit)
        .map(|candidate| {
            (strsim::osa_distance(&lower, &candidate.as_ref().to_lowercase()), candidate)
        })
        .filter(|(distance, _)| *distance <= limit)
        .min_by(|a, b| (a.0, a.1.as_ref()).cmp(&(b.0, b.1.as_ref())))
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn only_a_close_word_is_suggested() {
        assert_eq!(nearest("titel", ["table", "title"]), Some("title"));
        assert_eq!(nearest("ID", ["id"]), Some("id"));
        assert_eq!(nearest("x", ["y"]), None);
        assert_eq!(nearest("price", ["author", "price"]), None);
    }
}
