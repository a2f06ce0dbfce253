//! Schemas and checkers, kept for as long as their files stay the same.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::SystemTime;

use xqc_check::{Checker, Input, Target};
use xqc_core::{NameTest, StaticContext};
use xqc_schema::{Schema, SchemaReader};
use xqc_xdm::resolver::FileResolver;

use xqc_xdm::{Name, uri};

use super::{Binding, Settings};
use crate::cli::query::catalog;
use crate::names;

#[derive(Default)]
pub(super) struct Schemas {
    /// By file and catalog.
    schemas: HashMap<(PathBuf, Option<PathBuf>), Arc<Schema>>,
    checkers: HashMap<(Settings, Names), Result<Rc<Checker>, String>>,
    /// When each file that was read had last changed.
    stamps: HashMap<PathBuf, Option<SystemTime>>,
}

/// The names in the settings, which are read with a query's prefixes.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Names {
    /// For each binding, its variable.
    variables: Vec<Option<Name>>,
    root: Option<NameTest>,
    records: Option<NameTest>,
}

impl Names {
    pub fn of(settings: &Settings, context: &StaticContext) -> crate::Result<Names> {
        let element =
            |name: &Option<String>| name.as_ref().map(|n| names::element(n, context)).transpose();
        let variable = |binding: &Binding| {
            binding.target.strip_prefix('$').map(|n| names::variable(n, context)).transpose()
        };
        Ok(Names {
            variables: settings.schema.iter().map(variable).collect::<crate::Result<_>>()?,
            root: element(&settings.root)?,
            records: element(&settings.records)?,
        })
    }
}

fn stamp(file: &Path) -> Option<SystemTime> {
    file.metadata().and_then(|metadata| metadata.modified()).ok()
}

impl Schemas {
    pub fn checker(&mut self, settings: &Settings, names: Names) -> Result<Rc<Checker>, String> {
        let (allow, modules, ns) = Default::default();
        let key = (Settings { allow, modules, ns, profile: None, ..settings.clone() }, names);
        if !self.checkers.contains_key(&key) {
            let checker = self.checker_settings(&key.0, &key.1).and_then(Checker::new).map(Rc::new);
            self.checkers.insert(key.clone(), checker);
        }
        self.checkers[&key].clone()
    }

    pub fn forget_changed(&mut self) {
        if self.stamps.iter().any(|(file, then)| stamp(file) != *then) {
            *self = Schemas::default();
        }
        self.checkers.retain(|_, checker| checker.is_ok());
    }

    fn checker_settings(
        &mut self,
        settings: &Settings,
        names: &Names,
    ) -> Result<xqc_check::Settings, String> {
        let mut bindings = Vec::new();
        for (Binding { target, file }, variable) in settings.schema.iter().zip(&names.variables) {
            let target = match *variable {
                Some(name) => Target::Variable(name),
                None if target.is_empty() => Target::Default,
                None => Target::Uri(target.clone()),
            };
            bindings.push(xqc_check::Binding { target, schema: self.schema(file, settings)? });
        }
        bindings.sort_by_key(|binding| binding.target == Target::Default);
        let input = match names.records {
            Some(name) => Input::Records(name),
            None if settings.collection == Some(true) => Input::Collection,
            None => Input::Document,
        };
        let output = settings.output_schema.as_ref().map(|file| self.schema(file, settings));
        Ok(xqc_check::Settings {
            bindings,
            root: names.root,
            input,
            output_schema: output.transpose()?,
            strict: settings.is_strict(),
            resolver: Some(Arc::new(FileResolver::unrestricted())),
            ..Default::default()
        })
    }

    fn schema(&mut self, file: &Path, settings: &Settings) -> Result<Arc<Schema>, String> {
        let key = (file.to_path_buf(), settings.catalog.clone());
        if let Some(known) = self.schemas.get(&key) {
            return Ok(known.clone());
        }
        let mut reader = SchemaReader::new(Arc::new(FileResolver::unrestricted()));
        reader.catalog =
            catalog(settings.catalog.as_deref()).map_err(|error| error.message().to_string())?;
        let schema =
            Arc::new(reader.read(&uri::from_path(file)).map_err(|error| error.to_string())?);
        for file in schema.files().iter().filter_map(|file| uri::to_path(file)) {
            self.stamps.insert(file.clone(), stamp(&file));
        }
        self.schemas.insert(key, schema.clone());
        Ok(schema)
    }
}
