//! `(: xqc: allow dead-path :)`, which silences a kind for the next line.

use xqc_core::Source;

/// Whether a comment allows `kind` on the line of `offset`. Several such comments may be stacked.
pub(super) fn is_allowed(source: &Source, offset: u32, kind: &str) -> bool {
    for line in (1..source.position(offset).line).rev() {
        let text = &source.text()[source.line_range(line)];
        let mut kinds = kinds(text).peekable();
        let is_alone = kinds.peek().is_some() && text.trim_start().starts_with("(:");
        if kinds.any(|allowed| allowed == kind) {
            return true;
        }
        if !is_alone {
            break;
        }
    }
    false
}

/// The words of each such comment. Any that are not kinds can give the reason.
fn kinds(line: &str) -> impl Iterator<Item = &str> {
    let comments = line.split("(:").skip(1).filter_map(|rest| rest.split(":)").next());
    comments
        .filter_map(|comment| {
            comment.trim_start().strip_prefix("xqc:")?.trim_start().strip_prefix("allow")
        })
        .flat_map(|words| words.split(|c: char| !c.is_alphanumeric() && c != '-'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_covers_its_kinds_on_the_next_line() {
        let text =
            "(: xqc: allow unused :)\r\n(:xqc:allow dead-path, may-fail: old files :)\r\nA\r\nB";
        let source = Source::new("q", None, text);
        let allowed = |at, kind| is_allowed(&source, text.find(at).unwrap() as u32, kind);
        assert!(allowed('A', "dead-path") && allowed('A', "may-fail") && allowed('A', "unused"));
        assert!(!allowed('A', "dead-branch") && !allowed('B', "dead-path"));
    }
}
