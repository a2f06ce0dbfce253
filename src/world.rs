//! What a query may reach outside itself.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use xqc_core::{ModuleResolver, Source};
use xqc_exec::{self as exec, Access, Sequence, World};
use xqc_xdm::resolver::{DenyAll, FileResolver};
use xqc_xdm::xml::Loader;
use xqc_xdm::{Bytes, ErrorCode, Node, Resolver as _, uri};

/// Supplies the documents, collections, texts and modules that a query names.
///
/// A closure from a URI to its contents is a resolver. URIs arrive resolved against the query's base
/// URI, if it has one.
///
/// ```
/// let files = |uri: &str| match uri {
///     "rates.xml" => Ok(b"<rate>1.25</rate>".to_vec()),
///     _ => Err(std::io::ErrorKind::NotFound.into()),
/// };
/// let query = xqc::Query::builder().resolver(files).compile("doc('rates.xml') * 2")?;
/// assert_eq!(query.prepare().evaluate()?.to_string(), "2.5");
/// # Ok::<(), xqc::Error>(())
/// ```
pub trait Resolver: Send + Sync {
    /// The contents of a resource. After `NotFound`, the allowed folders are tried.
    fn read(&self, uri: &str) -> io::Result<Vec<u8>>;

    /// The URIs of the documents in a collection. The default collection's URI is empty.
    fn collection(&self, _uri: &str) -> io::Result<Vec<String>> {
        Err(io::ErrorKind::NotFound.into())
    }

    /// The URIs of the modules with this namespace, for an import with no `at`.
    fn modules(&self, _namespace: &str) -> Vec<String> {
        Vec::new()
    }
}

impl<F: Fn(&str) -> io::Result<Vec<u8>> + Send + Sync> Resolver for F {
    fn read(&self, uri: &str) -> io::Result<Vec<u8>> {
        self(uri)
    }
}

/// What the host has granted. The default is nothing.
#[derive(Clone, Default)]
pub(crate) struct Granted {
    pub resolver: Option<Arc<dyn Resolver>>,
    pub readable: Option<FileResolver>,
    pub writable: Option<FileResolver>,
    /// Library modules given as text, by namespace.
    pub modules: Vec<(String, Source)>,
    /// Finds every other module, in place of `resolver` and `readable`.
    pub project: Option<Arc<dyn ModuleResolver>>,
    pub environment: bool,
}

impl Granted {
    /// The host's answer, unless it has none and there are folders to try.
    fn ask<T>(&self, ask: impl FnOnce(&dyn Resolver) -> io::Result<T>) -> Option<io::Result<T>> {
        let is_missing = |error: &io::Error| error.kind() == io::ErrorKind::NotFound;
        let answer = ask(self.resolver.as_deref()?);
        (self.readable.is_none() || !answer.as_ref().is_err_and(is_missing)).then_some(answer)
    }

    fn files(&self) -> &dyn xqc_xdm::Resolver {
        self.readable.as_ref().map_or(&DenyAll, |files| files)
    }

    /// A collection is the host's, or a file, a folder's XML files, a glob, or `folder?select=glob`.
    fn collection(&self, uri: &str) -> io::Result<Vec<String>> {
        if let Some(answer) = self.ask(|resolver| resolver.collection(uri)) {
            return answer;
        }
        let (path, options) = uri.split_once('?').unwrap_or((uri, ""));
        let option = |key| options.split([';', '&']).find_map(|option| option.strip_prefix(key));
        let (folder, glob) = match (path.find('*'), option("select=")) {
            (Some(star), _) => {
                let (folder, glob) = path.split_at(path[..star].rfind('/').map_or(0, |at| at + 1));
                (folder, glob.to_owned())
            }
            (None, Some(glob)) if matches!(option("recurse="), Some("yes" | "true")) => {
                (path, format!("**/{glob}"))
            }
            (None, Some(glob)) => (path, glob.to_owned()),
            (None, None)
                if self
                    .readable
                    .as_ref()
                    .is_some_and(|f| f.path(path).is_ok_and(|p| p.is_file())) =>
            {
                return Ok(vec![path.into()]);
            }
            (None, None) => (path, "**/*.*[xX][mM][lL]".into()),
        };
        let folder = if folder.is_empty() { "." } else { folder };
        let glob = String::from_utf8_lossy(&uri::percent_decode(&glob)).into_owned();
        let glob = glob::Pattern::new(&glob).map_err(io::Error::other)?;
        let options = glob::MatchOptions { require_literal_separator: true, ..Default::default() };
        let mut uris = self.files().list(folder)?;
        let root = uri::to_path(folder).map(std::path::absolute).transpose()?.unwrap_or_default();
        let root = uri::to_path(&uri::from_path(&root)).unwrap_or(root);
        uris.retain(|uri| {
            let path = uri::to_path(uri).unwrap_or_default();
            glob.matches_path_with(path.strip_prefix(&root).unwrap_or(&path), options)
        });
        Ok(uris)
    }
}

impl xqc_xdm::Resolver for Granted {
    fn read(&self, uri: &str) -> io::Result<Bytes> {
        match self.ask(|resolver| resolver.read(uri)) {
            Some(answer) => answer.map(Bytes::from),
            None => self.files().read(uri),
        }
    }

    fn canonical(&self, uri: &str) -> io::Result<String> {
        match self.files().canonical(uri) {
            Err(_) if self.resolver.is_some() => Ok(uri.into()),
            answer => answer,
        }
    }
}

impl ModuleResolver for Granted {
    fn resolve(
        &self,
        namespace: &str,
        locations: &[String],
        base_uri: Option<&str>,
    ) -> Result<Vec<Source>, String> {
        let given = self.modules.iter().filter(|module| module.0 == namespace);
        let given: Vec<Source> = given.map(|module| module.1.clone()).collect();
        if !given.is_empty() {
            return Ok(given);
        }
        if let Some(project) = &self.project {
            return project.resolve(namespace, locations, base_uri);
        }
        let known = self.resolver.as_ref().filter(|_| locations.is_empty());
        let known = known.map(|resolver| resolver.modules(namespace)).unwrap_or_default();
        let read = |location: &String| {
            let absolute = base_uri.and_then(|base| uri::resolve(base, location).ok());
            let uri = absolute.unwrap_or_else(|| location.clone());
            let bytes = self.read(&uri).map_err(|error| cannot_read(&uri, &error))?;
            Source::decode(display_name(&uri), Some(uri), &bytes)
        };
        locations.iter().chain(&known).map(read).collect()
    }
}

/// How many documents stay loaded from one run to the next. A query over a corpus tends to open the
/// same few for every input, or another for each.
const CACHED_DOCUMENTS: usize = 16;

type Slot = Arc<OnceLock<exec::Result<Node>>>;

/// The outside as one run, or a series of runs over a corpus, sees it.
#[derive(Clone)]
pub(crate) struct Outside {
    granted: Arc<Granted>,
    loader: Loader,
    cache: Arc<Mutex<VecDeque<(String, Slot)>>>,
    /// Documents that are already loaded, which `doc()` must give again.
    pub known: Vec<Node>,
    /// `known` is the default collection.
    pub is_collection: bool,
}

impl Outside {
    pub fn new(granted: Arc<Granted>, loader: Loader) -> Outside {
        Outside { granted, loader, cache: Arc::default(), known: Vec::new(), is_collection: false }
    }

    fn load(&self, uri: &str) -> exec::Result<Node> {
        let fail = |message| exec::Error::new(ErrorCode::FODC0002, message);
        let mapped = self.loader.catalog.as_ref().and_then(|catalog| catalog.resolve_uri(uri));
        let bytes = self.granted.read(mapped.as_deref().unwrap_or(uri));
        let tree =
            self.loader.load(bytes.map_err(|error| fail(cannot_read(uri, &error)))?, Some(uri));
        Ok(tree.map_err(|error| fail(format!("{}:{error}", display_name(uri))))?.into_root())
    }
}

impl World for Outside {
    fn document(&self, uri: &str) -> exec::Result<Node> {
        if let Some(known) = self.known.iter().find(|node| node.tree().document_uri() == Some(uri))
        {
            return Ok(known.root());
        }
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let cached = cache.iter().position(|entry| entry.0 == uri).and_then(|at| cache.remove(at));
        let entry = cached.unwrap_or_else(|| (uri.into(), Slot::default()));
        let slot = entry.1.clone();
        cache.push_front(entry);
        cache.truncate(CACHED_DOCUMENTS);
        drop(cache);
        slot.get_or_init(|| self.load(uri)).clone()
    }

    fn collection(&self, uri: Option<&str>) -> exec::Result<Sequence> {
        if uri.is_none() && self.is_collection {
            return Ok(self.known.iter().cloned().collect());
        }
        self.uri_collection(uri)?.iter().map(|uri| self.document(uri)).collect()
    }

    fn uri_collection(&self, uri: Option<&str>) -> exec::Result<Vec<String>> {
        let fail = |message| exec::Error::new(ErrorCode::FODC0002, message);
        match uri {
            Some(uri) => self.granted.collection(uri).map_err(|e| fail(cannot_read(uri, &e))),
            None if self.is_collection => {
                let uris = self.known.iter().filter_map(|node| node.tree().document_uri());
                Ok(uris.map(String::from).collect())
            }
            None => (self.granted.resolver.as_ref().and_then(|host| host.collection("").ok()))
                .ok_or_else(|| fail(no_default_collection(self.granted.environment))),
        }
    }

    fn resource(&self, uri: &str) -> exec::Result<(Vec<u8>, Option<String>)> {
        let fail = |error| exec::Error::new(ErrorCode::FOUT1170, cannot_read(uri, &error));
        Ok((self.granted.read(uri).map_err(fail)?.to_vec(), None))
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        let variables = self.granted.environment.then(std::env::vars_os).into_iter().flatten();
        variables
            .filter_map(|(k, v)| Some((k.into_string().ok()?, v.into_string().ok()?)))
            .collect()
    }

    fn allows(&self, path: &Path, access: Access) -> bool {
        let granted = match access {
            Access::Read => &self.granted.readable,
            Access::Write => &self.granted.writable,
        };
        granted.as_ref().is_some_and(|folders| folders.path(&uri::from_path(path)).is_ok())
    }

    fn modules(&self) -> Option<Arc<dyn ModuleResolver>> {
        Some(self.granted.clone())
    }

    fn trace(&self, message: &str) {
        let _ = writeln!(io::stderr(), "{message}");
    }
}

fn no_default_collection(is_command: bool) -> String {
    let hint = if is_command { "; `--collection` makes one of the inputs" } else { "" };
    format!("there is no default collection{hint}")
}

fn cannot_read(uri: &str, error: &io::Error) -> String {
    crate::Error::io("read", display_name(uri), error).message().into()
}

/// A local file's path from the current folder, or else the URI.
fn display_name(uri: &str) -> String {
    let Some(path) = uri::to_path(uri).filter(|_| uri.starts_with("file:")) else {
        return uri.into();
    };
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(&path).display().to_string()
}
