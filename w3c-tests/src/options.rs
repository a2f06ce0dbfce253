//! The command line that all suites share.

use std::path::PathBuf;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub path: PathBuf,
    pub filters: Vec<String>,
    /// -1 for counts only, 0 for a line per failure, 1 for failures in full, 2 for every case.
    pub verbosity: i8,
    pub update: bool,
    /// Options that belong to one suite, as written: `--name` or `--name=value`.
    pub others: Vec<String>,
}

impl Options {
    pub fn parse(mut arguments: impl Iterator<Item = String>) -> Option<Options> {
        let path = arguments.next().filter(|path| !path.starts_with('-'))?.into();
        let mut options = Options { path, ..Options::default() };
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                "-v" => options.verbosity += 1,
                "-vv" => options.verbosity += 2,
                "-q" => options.verbosity = -1,
                "--update" => options.update = true,
                "--spec" => options.others.push(format!("--spec={}", arguments.next()?)),
                other if other.starts_with('-') => options.others.push(argument),
                _ => options.filters.push(argument),
            }
        }
        Some(options)
    }

    /// Whether a filter matches `name`, or there are no filters.
    pub fn selects(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| matches(filter, name))
    }
}

/// Whether `name` fits `pattern`, in which `*` stands for any text.
pub fn matches(pattern: &str, name: &str) -> bool {
    let Some((head, tail)) = pattern.split_once('*') else { return pattern == name };
    name.strip_prefix(head).is_some_and(|rest| {
        (0..=rest.len()).any(|skip| rest.get(skip..).is_some_and(|rest| matches(tail, rest)))
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn filters_match_whole_names() {
        assert!(super::matches("fn-*-date", "fn-format-date"));
        assert!(!super::matches("fn-*-date", "fn-format-dateTime"));
        assert!(!super::matches("fn-id", "fn-idref"));
    }
}
