//! Syntax errors, in XQuery's words.

use pest::iterators::Pair;

use crate::ast::Span;
use crate::grammar::Rule;
use crate::nearest;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub code: Code,
    pub span: Span,
    pub message: String,
    pub hint: Option<String>,
    /// The text for `span` that the hint proposes.
    pub replacement: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// XPST0003
    Syntax,
    /// XQST0090
    CharacterReference,
    /// XQST0118
    EndTag,
    /// XPDY0130
    Limit,
}

impl SyntaxError {
    pub(crate) fn new(code: Code, span: Span, message: impl Into<String>) -> SyntaxError {
        SyntaxError { code, span, message: message.into(), hint: None, replacement: None }
    }

    pub(crate) fn limit(message: &str) -> SyntaxError {
        SyntaxError::new(Code::Limit, Span::default(), message)
    }

    pub(crate) fn hint(&mut self, hint: impl Into<String>) {
        self.hint = Some(hint.into());
    }

    pub(crate) fn suggest(&mut self, word: &str, candidates: &[&str]) {
        if let Some(meant) = nearest(word, candidates) {
            self.hint(format!("did you mean `{meant}`?"));
            self.replacement = Some(meant.to_string());
        }
    }
}

/// What a `no_...` rule stands for.
pub(crate) fn expectation(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::no_arity => "the number of arguments",
        Rule::no_as => "`as`",
        Rule::no_assign => "`:=`",
        Rule::no_bangs => "`!!`",
        Rule::no_by => "`by`",
        Rule::no_case => "`case`",
        Rule::no_catch => "`catch`",
        Rule::no_cdata_end => "`]]>`",
        Rule::no_colon => "`:`",
        Rule::no_comma => "`,`",
        Rule::no_comment_end => "`-->`",
        Rule::no_declaration => "a declaration such as `function`, `variable` or `namespace`",
        Rule::no_default => "`case` or `default`",
        Rule::no_else => "`else`",
        Rule::no_end => "an operator or the end of the query",
        Rule::no_end_tag => "an end tag",
        Rule::no_equals => "`=`",
        Rule::no_expr => "an expression",
        Rule::no_function => "`function`",
        Rule::no_in => "`in`",
        Rule::no_instruction_end => "`?>`",
        Rule::no_interpolation_end => "`}` and a backtick",
        Rule::no_into => "`into`, `before` or `after`",
        Rule::no_lbrace => "`{`",
        Rule::no_lparen => "`(`",
        Rule::no_modify => "`modify`",
        Rule::no_name => "a name",
        Rule::no_of => "`of`",
        Rule::no_option => "a full-text option",
        Rule::no_pragma_end => "`#)`",
        Rule::no_quote | Rule::no_value_end => "the closing quote",
        Rule::no_rbrace => "`}`",
        Rule::no_rbracket => "`]`",
        Rule::no_return => "`return`",
        Rule::no_rparen => "`)`",
        Rule::no_satisfies => "`satisfies`",
        Rule::no_semicolon => "`;`",
        Rule::no_space => "a space after the number",
        Rule::no_start => "`start`",
        Rule::no_string => "a string in quotes",
        Rule::no_string_end => "`]` and two backticks",
        Rule::no_tag_end => "`>`",
        Rule::no_then => "`then`",
        Rule::no_to => "`to`",
        Rule::no_type => "a type",
        Rule::no_unit => "a unit such as `words` or `times`",
        Rule::no_variable => "a variable such as `$name`",
        Rule::no_when => "`when`",
        Rule::no_with => "`with`",
        _ => return None,
    })
}

/// The words that can follow an expression or `declare`.
const KEYWORDS: &str = "return where let for order group count then else satisfies case default \
    catch ascending descending collation and div idiv mod union intersect except instance treat \
    cast castable function variable namespace option external declare import";

pub(crate) fn is_xml_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

pub(crate) fn forbidden_character(text: &str) -> Option<SyntaxError> {
    let (at, c) = text.char_indices().find(|&(_, c)| !is_xml_char(c))?;
    let message = format!("the character U+{:04X} is not allowed in a query", c as u32);
    Some(SyntaxError::new(Code::Syntax, span(at, c.len_utf8()), message))
}

/// The first place where the grammar found something required to be absent.
pub(crate) fn first_absence(text: &str, root: &Pair<'_, Rule>) -> Option<SyntaxError> {
    let mut open = Vec::new();
    for token in root.clone().tokens() {
        match token {
            pest::Token::Start { rule, pos } => match expectation(rule) {
                Some(expected) => return Some(absence(text, rule, expected, pos.pos(), &open)),
                None => open.push(pos.pos()),
            },
            pest::Token::End { .. } => _ = open.pop(),
        }
    }
    None
}

/// `open` has the start of each construct around `at`.
fn absence(text: &str, rule: Rule, expected: &str, at: usize, open: &[usize]) -> SyntaxError {
    let start = open.last().copied().unwrap_or(0);
    let (before, rest) = text.split_at(at);
    let syntax = |span, message: &str| SyntaxError::new(Code::Syntax, span, message);
    if rule == Rule::no_quote {
        return syntax(span(start, 1), "this string is never closed");
    }
    if rest.starts_with("(:")
        && !matches!(rule, Rule::no_tag_end | Rule::no_equals | Rule::no_string)
    {
        let mut error = syntax(span(at, 2), "this comment is never closed");
        error.hint("comments nest, so each `(:` inside one needs its own `:)`");
        return error;
    }
    let found = first_token(rest);
    let mut error = match found {
        "" => syntax(span(before.trim_end().len(), 0), "the end of the query"),
        _ if found.trim().is_empty() => syntax(span(at, found.len()), "white space"),
        _ => syntax(span(at, found.len()), &format!("`{found}`")),
    };
    error.message = format!("expected {expected}, found {}", error.message);
    let line = text[..start].matches('\n').count() + 1;
    let previous = last_word(before);
    let in_markup = matches!(rule, Rule::no_end_tag | Rule::no_value_end);
    match (rule, found) {
        (_, "}") if in_markup => error.hint("write `}}` for a brace in text"),
        (_, "<") if in_markup && !rest.starts_with("</") => {
            error.hint("write `&lt;` for `<` in text")
        }
        (Rule::no_end_tag, _) => {
            let tag = text[start + 1..].split(|c: char| c.is_whitespace() || c == '>').next();
            error.hint(format!("`<{}>` on line {line} is not closed", tag.unwrap_or_default()));
        }
        (Rule::no_comment_end, "-") => error.hint("an XML comment cannot contain `--`"),
        (Rule::no_assign, "=") => {
            error.hint("a variable is bound with `:=`");
            error.replacement = Some(":=".into());
        }
        (Rule::no_expr, "=") if before.ends_with('=') => error.hint("equality is `=` or `eq`"),
        (_, "&") => error.hint("the boolean operators are `and`, `or` and `not(...)`"),
        (Rule::no_colon, "}" | ",") => {
            error.hint("`a:b` is one name: write a space between a key and its `:`");
        }
        (_, "$") if matches!(previous, "for" | "let" | "some" | "every") => {
            error.hint(format!("here a `{previous}` expression needs parentheses around it"));
        }
        (_, "(") if matches!(previous, "if" | "switch" | "typeswitch") => {
            error.hint(format!("here `{previous} (...)` needs parentheses around the whole of it"));
        }
        (_, "$") if let Some(meant) = nearest(previous, ["for", "let", "some", "every"]) => {
            error.hint(format!("is `{previous}` meant to be `{meant}`?"));
        }
        _ => error.suggest(found, &KEYWORDS.split(' ').collect::<Vec<_>>()),
    }
    if error.hint.is_none() {
        error.hint = match rule {
            Rule::no_semicolon => Some("each declaration ends with `;`".into()),
            Rule::no_end if matches!(found, "declare" | "import") || previous == "declare" => {
                Some("declarations come before the query's body".into())
            }
            Rule::no_rparen | Rule::no_rbrace | Rule::no_rbracket
                if text[start..].starts_with(['(', '[', '{']) =>
            {
                Some(format!("the `{}` on line {line} is not closed", &text[start..=start]))
            }
            _ => None,
        };
    }
    error
}

fn span(start: usize, length: usize) -> Span {
    Span { start: start as u32, end: (start + length) as u32 }
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '-'
}

fn first_token(text: &str) -> &str {
    let length = match text.chars().next() {
        Some(c) if c.is_alphanumeric() => text.find(|c| !is_word_char(c)).unwrap_or(text.len()),
        first => first.map_or(0, char::len_utf8),
    };
    &text[..text.floor_char_boundary(length.min(40))]
}

fn last_word(text: &str) -> &str {
    text.trim_end().rsplit(|c| !is_word_char(c)).next().unwrap_or_default()
}
