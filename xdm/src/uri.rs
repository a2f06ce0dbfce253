//! URI references (RFC 3986), read as leniently as XML reads them: any character that could be
//! escaped may stand for itself.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use crate::{Result, error};

/// The five components. The scheme keeps its `:`, the authority its `//`, and so on, so that an
/// empty string is an absent component.
#[derive(Clone, Copy)]
struct Parts<'a> {
    scheme: &'a str,
    authority: &'a str,
    path: &'a str,
    query: &'a str,
    fragment: &'a str,
}

impl Parts<'_> {
    fn of(uri: &str) -> Parts<'_> {
        let (rest, fragment) = uri.split_at(uri.find('#').unwrap_or(uri.len()));
        let (rest, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
        let colon = rest.find([':', '/']).filter(|index| rest[*index..].starts_with(':'));
        let (scheme, rest) = rest.split_at(colon.map_or(0, |index| index + 1));
        let authority_end = |host: &str| 2 + host.find('/').unwrap_or(host.len());
        let (authority, path) = rest.split_at(rest.strip_prefix("//").map_or(0, authority_end));
        Parts { scheme, authority, path, query, fragment }
    }

    fn has_valid_scheme(&self) -> bool {
        self.scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && self.scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.:".contains(c))
    }
}

/// Whether `uri` begins with a scheme.
pub fn is_absolute(uri: &str) -> bool {
    Parts::of(uri).has_valid_scheme()
}

/// Whether `uri` is a URI reference once the characters that need it are escaped.
pub fn is_valid(uri: &str) -> bool {
    let parts = Parts::of(uri);
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    (parts.scheme.is_empty() || parts.has_valid_scheme())
        && parts.fragment.matches('#').count() <= 1
        && uri.split('%').skip(1).all(is_escape)
}

/// Whether relative references can be resolved against `uri`: it is absolute, has a hierarchy and
/// has no fragment.
pub fn is_base(uri: &str) -> bool {
    let parts = Parts::of(uri);
    let is_hierarchical = !parts.authority.is_empty() || parts.path.contains('/');
    parts.has_valid_scheme() && is_hierarchical && parts.fragment.is_empty()
}

/// Resolves `relative` against `base`. An absolute reference is returned as it is.
pub fn resolve(base: &str, relative: &str) -> Result<String> {
    let check = |uri| {
        if is_valid(uri) {
            Ok(Parts::of(uri))
        } else {
            Err(error!(FORG0002, "{uri:?} is not a valid URI"))
        }
    };
    let Parts { scheme, mut authority, path, mut query, fragment } = check(relative)?;
    if !scheme.is_empty() {
        return Ok(relative.into());
    }
    let base = check(base)?;
    let path = if !authority.is_empty() || path.starts_with('/') {
        remove_dot_segments(path)
    } else if path.is_empty() {
        query = if query.is_empty() { base.query } else { query };
        base.path.into()
    } else {
        let root = if base.authority.is_empty() { "" } else { "/" };
        let folder = base.path.rfind('/').map_or(root, |slash| &base.path[..=slash]);
        remove_dot_segments(&format!("{folder}{path}"))
    };
    if authority.is_empty() {
        authority = base.authority;
    }
    Ok([base.scheme, authority, &path, query, fragment].concat())
}

/// A path that has no root keeps the `..` that lead out of it.
fn remove_dot_segments(path: &str) -> String {
    let (root, rest) = path.split_at(usize::from(path.starts_with('/')));
    let mut segments = Vec::new();
    for segment in rest.split('/') {
        match segment {
            "." => {}
            ".." if !root.is_empty() || segments.last().is_some_and(|last| *last != "..") => {
                _ = segments.pop()
            }
            _ => segments.push(segment),
        }
    }
    if matches!(rest.rsplit('/').next(), Some("." | "..")) {
        segments.push("");
    }
    format!("{root}{}", segments.join("/"))
}

/// `text` with `%XX` for each byte that is not ASCII or that `keep` rejects.
pub fn percent_encode(text: &str, keep: impl Fn(u8) -> bool) -> Cow<'_, str> {
    let is_kept = |byte: u8| byte.is_ascii() && keep(byte);
    if text.bytes().all(is_kept) {
        return Cow::Borrowed(text);
    }
    let mut out = String::with_capacity(text.len() + 8);
    for byte in text.bytes() {
        let _ =
            if is_kept(byte) { out.write_char(byte.into()) } else { write!(out, "%{byte:02X}") };
    }
    Cow::Owned(out)
}

/// The `file:` URI of a path. A relative path is taken from the current folder.
pub fn from_path(path: &Path) -> String {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let bytes = absolute.as_os_str().as_encoded_bytes();
    let mut uri = String::from(if bytes.starts_with(b"/") { "file://" } else { "file:///" });
    for &byte in bytes {
        let _ = match byte {
            b'\\' if cfg!(windows) => uri.write_char('/'),
            _ if byte.is_ascii_alphanumeric() || b"/-._~!$&'()*+,;=:@".contains(&byte) => {
                uri.write_char(byte.into())
            }
            _ => write!(uri, "%{byte:02X}"),
        };
    }
    uri
}

/// The path that a `file:` URI or a relative reference names. `None` for anything not local.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    let parts = Parts::of(uri);
    if cfg!(windows) && parts.scheme.len() == 2 {
        return Some(uri.into());
    }
    let is_file = parts.scheme.is_empty() || parts.scheme.eq_ignore_ascii_case("file:");
    if !is_file || !matches!(parts.authority, "" | "//" | "//localhost") {
        return None;
    }
    let bytes = percent_decode(parts.path);
    #[cfg(unix)]
    return Some(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into());
    #[cfg(not(unix))]
    {
        let drive = usize::from(matches!(bytes[..], [b'/', _, b':', ..]));
        std::str::from_utf8(&bytes[drive..]).ok().map(PathBuf::from)
    }
}

/// The bytes of `text` with each `%XX` decoded. Any other `%` stands for itself.
pub fn percent_decode(text: &str) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let (mut bytes, mut rest) = (Vec::with_capacity(text.len()), text.as_bytes());
    while let [first, after @ ..] = rest {
        rest = after;
        match (first, after.first().and_then(digit), after.get(1).and_then(digit)) {
            (b'%', Some(high), Some(low)) => {
                bytes.push((high * 16 + low) as u8);
                rest = &after[2..];
            }
            _ => bytes.push(*first),
        }
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(unix)]
    fn paths_survive_the_round_trip() {
        let path = Path::new("/a b/é#1?%.xml");
        assert_eq!(from_path(path), "file:///a%20b/%C3%A9%231%3F%25.xml");
        assert_eq!(to_path(&from_path(path)).as_deref(), Some(path));
        assert_eq!(to_path("file://elsewhere/a"), None);
        assert_eq!(to_path("http://localhost/a"), None);
    }

    #[test]
    fn resolution() {
        let base = "http://host/a/b/c.xml?q";
        for (base, relative, expected) in [
            (base, "", base),
            (base, "#f", "http://host/a/b/c.xml?q#f"),
            (base, "?r", "http://host/a/b/c.xml?r"),
            (base, "d é.xml", "http://host/a/b/d é.xml"),
            (base, "./d/../e/.", "http://host/a/b/e/"),
            (base, "../../../../d", "http://host/d"),
            (base, "/d:e", "http://host/d:e"),
            (base, "//other/./d", "http://other/d"),
            (base, "urn:x", "urn:x"),
            ("http://host", "d", "http://host/d"),
            ("file:///a/b", "..", "file:///"),
            ("../a/b", "../../c", "../../c"),
            (base, ":", "FORG0002"),
            (base, "100%", "FORG0002"),
        ] {
            let found = resolve(base, relative).unwrap_or_else(|error| error.code().to_string());
            assert_eq!(found, expected, "{relative} against {base}");
        }
    }
}
