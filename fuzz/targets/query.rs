//! Any text as a query: it is parsed and normalized, and its errors must have a place.

#![no_main]

use xqc_core::{Options, Source};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Checking accepts more syntax, and an editor goes on after an error.
    let (checking, recover) = (text.len() & 1 != 0, text.len() & 2 != 0);
    let options = Options { checking, recover, ..Options::default() };
    let source = Source::new("fuzz.xq", None, text);
    let compilation = xqc_core::compile(source.clone(), &options);
    for error in &compilation.errors {
        assert!(source.text().get(error.span.range()).is_some(), "{error:?} is not in the text");
    }
    if compilation.errors.is_empty() {
        std::hint::black_box(compilation.program.display().to_string());
    }
});
