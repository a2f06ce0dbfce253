//! Library modules, by location or by namespace.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use xqc_core::{FileResolver, ModuleResolver, Source, tidy_path};
use xqc_xdm::resolver::files_under;
use xqc_xdm::uri;

/// The query files of a project, each read once. An editor's unsaved text stands in for a file.
#[derive(Default)]
pub(crate) struct Files(Mutex<State>);

#[derive(Default)]
struct State {
    unsaved: HashMap<PathBuf, Source>,
    saved: HashMap<PathBuf, Result<Source, String>>,
    /// For each folder, the namespace and path of each library module under it.
    libraries: HashMap<PathBuf, Arc<[(String, PathBuf)]>>,
}

impl Files {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn read(&self, path: &Path) -> Result<Source, String> {
        let (key, mut state) = (tidy_path(path), self.state());
        match state.unsaved.get(&key) {
            Some(source) => Ok(source.clone()),
            None => state.saved.entry(key).or_insert_with(|| Source::read(path)).clone(),
        }
    }

    /// With no source, the file on disk counts again.
    pub fn set_unsaved(&self, path: &Path, source: Option<Source>) {
        let unsaved = &mut self.state().unsaved;
        match source {
            Some(source) => unsaved.insert(tidy_path(path), source),
            None => unsaved.remove(&tidy_path(path)),
        };
    }

    pub(super) fn forget_saved(&self) {
        let mut state = self.state();
        state.saved.clear();
        state.libraries.clear();
    }

    fn libraries(&self, folder: &Path) -> Arc<[(String, PathBuf)]> {
        if let Some(known) = self.state().libraries.get(folder) {
            return known.clone();
        }
        let files =
            files_under(folder).unwrap_or_default().into_iter().filter(|f| super::is_query(f));
        let library = |file: PathBuf| {
            Some((self.read(&tidy_path(&file)).ok()?.module_namespace()?, super::absolute(&file)))
        };
        let found: Arc<[_]> = files.filter_map(library).collect();
        self.state().libraries.insert(folder.into(), found.clone());
        found
    }
}

pub(super) struct Resolver {
    pub files: Arc<Files>,
    /// The first that has a namespace supplies it.
    pub folders: Vec<PathBuf>,
}

impl Resolver {
    /// A project often holds copies, such as a build's: those nearest to the importing module win.
    fn by_namespace(&self, namespace: &str, base_uri: Option<&str>) -> Vec<PathBuf> {
        let in_folder = |folder: &PathBuf| -> Vec<_> {
            let libraries = self.files.libraries(folder);
            libraries.iter().filter(|library| library.0 == namespace).map(|l| l.1.clone()).collect()
        };
        let mut found =
            self.folders.iter().map(in_folder).find(|f| !f.is_empty()).unwrap_or_default();
        let importer = base_uri.and_then(uri::to_path).unwrap_or_default();
        let nearness = |path: &PathBuf| {
            let shared =
                path.parent().into_iter().flatten().zip(&importer).take_while(|(a, b)| a == b);
            (shared.count(), std::cmp::Reverse(path.iter().count()))
        };
        let best = found.iter().map(nearness).max();
        found.retain(|path| Some(nearness(path)) == best);
        found.iter().map(|path| tidy_path(path)).collect()
    }

    fn by_location(
        &self,
        namespace: &str,
        location: &str,
        base_uri: Option<&str>,
    ) -> Result<Source, String> {
        let path = FileResolver::locate(location, base_uri);
        let cause = match path.clone().and_then(|path| self.files.read(&path)) {
            Err(cause) if !path.is_ok_and(|path| path.exists()) => cause,
            read => return read,
        };
        // A location in a database or from a server's root says little but the file's name.
        let is_on_server = location.starts_with('/') || uri::is_absolute(location);
        let found = self.by_namespace(namespace, base_uri);
        let name = location.rsplit('/').next().unwrap_or(location);
        match found.iter().find(|path| path.ends_with(name)).or(found.first()) {
            Some(path) if is_on_server => self.files.read(path),
            Some(path) => Err(format!(
                "there is no file `{location}`, but `{}` has that namespace",
                path.display()
            )),
            None => Err(cause),
        }
    }
}

impl ModuleResolver for Resolver {
    fn resolve(
        &self,
        namespace: &str,
        locations: &[String],
        base_uri: Option<&str>,
    ) -> Result<Vec<Source>, String> {
        if locations.is_empty() {
            return self
                .by_namespace(namespace, base_uri)
                .iter()
                .map(|path| self.files.read(path))
                .collect();
        }
        locations.iter().map(|location| self.by_location(namespace, location, base_uri)).collect()
    }
}
