//! Which files a document may make the loader read, and the DTDs that have been read.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::dtd::{AttributeType, ExternalId, Origin};
use super::error::{Fault, Parsed};
use super::markup::normalize_line_ends;
use super::{Dtd, Loader, XmlError, declaration, scan};
use crate::tree::{IdRole, IdRoles, Position};
use crate::{Bytes, Symbol, uri};

/// More different DTDs than this are not a corpus's own, and are not worth their memory.
const MAX_CACHED_DTDS: usize = 64;

/// External subsets that have been parsed.
#[derive(Default)]
pub struct DtdCache(Mutex<FxHashMap<DtdKey, Arc<Dtd>>>);

/// All that the parsing of an external subset depends on.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct DtdKey {
    pub origin: Origin,
    /// The folder that its modules may be in, where that matters.
    pub folder: Option<String>,
    /// The internal subset, if that can change the external one.
    pub internal: String,
    pub is_standalone: bool,
    pub external_entities: bool,
}

impl DtdCache {
    /// Holds the lock while it parses, so that threads which start together parse a DTD once.
    pub(super) fn get_or_parse<E>(
        &self,
        key: DtdKey,
        parse: impl FnOnce() -> Result<Dtd, E>,
    ) -> Result<Arc<Dtd>, E> {
        let mut cache = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(dtd) = cache.get(&key) {
            return Ok(dtd.clone());
        }
        let dtd = Arc::new(parse()?);
        if cache.len() >= MAX_CACHED_DTDS {
            cache.clear();
        }
        cache.insert(key, dtd.clone());
        Ok(dtd)
    }
}

/// The attributes that `fn:id` and `fn:idref` look at.
pub(super) fn id_roles(parts: &[Arc<Dtd>]) -> Option<Arc<IdRoles>> {
    let mut all = parts
        .iter()
        .map(|dtd| dtd.id_roles.get_or_init(|| id_roles_of(dtd)))
        .filter(|roles| !roles.is_empty());
    let last = all.next_back()?.clone();
    Some(all.rev().fold(last, |mut merged, earlier| {
        Arc::make_mut(&mut merged).extend(earlier.iter());
        merged
    }))
}

fn id_roles_of(dtd: &Dtd) -> Arc<IdRoles> {
    let split =
        |name: &str| <[&str; 2]>::from(name.split_once(':').unwrap_or(("", name))).map(Symbol::new);
    let mut roles = IdRoles::default();
    for (element, attributes) in &dtd.attributes {
        for attribute in attributes {
            let role = match attribute.value_type {
                AttributeType::Id => IdRole::Id,
                AttributeType::Idref | AttributeType::Idrefs => IdRole::References,
                _ => continue,
            };
            let ([a, b], [c, d]) = (split(element), split(&attribute.name));
            roles.insert([a, b, c, d], role);
        }
    }
    Arc::new(roles)
}

/// Finds a DTD or one of its modules, for the document at `document`. `Err` says why it is not read.
pub(super) fn locate_dtd(
    loader: &Loader,
    document: Option<&str>,
    id: &ExternalId,
) -> Result<Origin, String> {
    let (origin, is_mapped) = locate(loader, id);
    let target = origin.uri.as_deref().unwrap_or_default();
    if is_mapped || loader.external_entities || document.is_none() && id.origin.is_trusted {
        return Ok(origin);
    }
    if uri::is_absolute(target)
        && uri::to_path(target).is_none()
        && document.is_none_or(|d| uri::to_path(d).is_some())
    {
        return Err("it is remote".into());
    }
    let real = loader.resolver.canonical(target).map_err(describe)?;
    if ![".dtd", ".ent", ".mod"].iter().any(|ending| real.to_ascii_lowercase().ends_with(ending)) {
        return Err("it is not a .dtd, .ent or .mod file".into());
    }
    let is_inside = |folder: String| {
        let folder = loader.resolver.canonical(&folder).unwrap_or(folder);
        match folder.trim_end_matches('/') {
            "" | "." => !uri::is_absolute(&real) && !real.starts_with(['/', '.']),
            folder => real.strip_prefix(folder).is_some_and(|rest| rest.starts_with('/')),
        }
    };
    if origin.is_trusted || folder_of(document).is_some_and(is_inside) {
        return Ok(origin);
    }
    Err("it is outside the document's folder".into())
}

pub(super) fn folder_of(document: Option<&str>) -> Option<String> {
    let document = document?;
    Some(document.rfind('/').map_or(".", |slash| &document[..=slash]).into())
}

/// Where `id` leads, and whether a catalog said so.
fn locate(loader: &Loader, id: &ExternalId) -> (Origin, bool) {
    let system = id.system.as_deref().unwrap_or_default();
    let escaped = if uri::is_valid(system) { system.into() } else { system.replace('%', "%25") };
    let base = id.origin.uri.as_deref();
    let absolute = base.and_then(|base| uri::resolve(base, &escaped).ok()).unwrap_or(escaped);
    let mapped = loader.catalog.as_ref().and_then(|catalog| {
        catalog
            .resolve_entity(id.public.as_deref(), system)
            .or_else(|| catalog.resolve_entity(None, &absolute))
    });
    let is_mapped = mapped.is_some();
    (
        Origin {
            uri: Some(mapped.unwrap_or(absolute).into()),
            is_trusted: is_mapped || id.origin.is_trusted,
        },
        is_mapped,
    )
}

/// `Err` says why the file is not read.
pub(super) fn read(loader: &Loader, origin: &Origin) -> Result<Bytes, String> {
    loader.resolver.read(origin.uri.as_deref().unwrap_or_default()).map_err(describe)
}

fn describe(error: std::io::Error) -> String {
    match error.kind() {
        std::io::ErrorKind::NotFound => "there is no such file".into(),
        _ => error.to_string(),
    }
}

/// The replacement text of an external general entity.
pub(super) fn read_entity(loader: &Loader, name: &str, id: &ExternalId) -> Parsed<Arc<str>> {
    let system = id.system.as_deref().unwrap_or_default();
    let fail = |why: &str| {
        Fault::malformed(
            0,
            format!("the entity `&{name};` is the file `{system}`, which was not read: {why}"),
        )
    };
    if !loader.external_entities {
        return Err(fail("that needs `--external-entities`"));
    }
    let (origin, _) = locate(loader, id);
    let (text, start) = decode(read(loader, &origin).map_err(|why| fail(&why))?, &origin)?;
    Ok(text[start..].into())
}

/// The checked text of an external entity with its line ends normalized, and where its declaration ends.
pub(super) fn decode(bytes: Bytes, origin: &Origin) -> Parsed<(Arc<str>, usize)> {
    let in_file =
        |error: XmlError| Fault::new(error.kind, 0, format!("{}:{error}", file_name(origin)));
    let (bytes, head) = declaration::decode(bytes, true, None).map_err(in_file)?;
    if let Some(index) = scan::first_bad_char(scan::has_vectors(), &bytes) {
        let position = Position::START.after(&bytes[..index]);
        return Err(in_file(XmlError::malformed(
            position,
            scan::describe_bad_char(&bytes[index..]),
        )));
    }
    if head.version.is_some_and(|version| version == "1.1") {
        return Err(in_file(XmlError::malformed(
            Position::START,
            "XML 1.0 cannot include a file in XML 1.1",
        )));
    }
    let text = String::from_utf8_lossy(&bytes);
    let start = normalize_line_ends(&text[..head.length]).len();
    Ok((normalize_line_ends(&text).into(), start))
}

/// A file as messages name it.
pub(super) fn file_name(origin: &Origin) -> String {
    let uri = origin.uri.as_deref().unwrap_or_default();
    uri::to_path(uri).map_or_else(|| uri.into(), |path| path.display().to_string())
}
