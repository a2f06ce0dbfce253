//! From query text to the core, or to static errors.

mod errors;
mod forms;
mod limits;
mod modules;
mod vendors;

use std::sync::Arc;

use xqc_core::{Compilation, ModuleResolver, Options, Source, compile};

/// Library modules as (namespace, text).
struct Modules(&'static [(&'static str, &'static str)]);

impl ModuleResolver for Modules {
    fn resolve(&self, uri: &str, _: &[String], _: Option<&str>) -> Result<Vec<Source>, String> {
        let found = self.0.iter().filter(|module| module.0 == uri);
        Ok(found.map(|&(name, text)| Source::new(name, None, text)).collect())
    }
}

fn with_modules(modules: &'static [(&'static str, &'static str)]) -> Options {
    Options { resolver: Some(Arc::new(Modules(modules))), ..Options::default() }
}

fn compiled(query: &str, options: &Options) -> Compilation {
    compile(Source::new("query", None, query), options)
}

/// Each error as ``CODE `text`: message (hint)``, then each note likewise, a line apiece.
fn said(query: &str, options: &Options) -> String {
    let Compilation { program, errors, notes } = compiled(query, options);
    let errors = errors.into_iter().map(|e| (e.code.as_str(), e.span, e.message, e.hint));
    let notes = notes.into_iter().map(|n| ("note", n.span, n.message, n.hint));
    let line = |(code, span, message, hint): (_, _, String, Option<String>)| {
        let hint = hint.map(|hint| format!(" ({hint})")).unwrap_or_default();
        format!("{code} `{}`: {message}{hint}", program.text(span))
    };
    errors.chain(notes).map(line).collect::<Vec<_>>().join("\n")
}
