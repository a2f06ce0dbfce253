//! `xqc.toml`: settings for all the queries under a folder, then for some of them.

use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};

use super::Settings;

pub(super) const FILE_NAME: &str = "xqc.toml";

pub(super) struct Config {
    /// Absolute. Paths and globs start from here.
    pub folder: PathBuf,
    top: Settings,
}

impl Config {
    pub fn read(folder: &Path) -> Result<Config, String> {
        let path = xqc_core::tidy_path(&folder.join(FILE_NAME));
        let parse = || {
            let bytes = std::fs::read(&path).map_err(|error| error.to_string())?;
            Config::parse(
                folder,
                &xqc_xdm::encoding::decode(&bytes, None).map_err(|e| e.to_string())?,
            )
        };
        parse().map_err(|error| format!("cannot read `{}`: {}", path.display(), error.trim_end()))
    }

    fn parse(folder: &Path, text: &str) -> Result<Config, String> {
        let mut top: Settings = toml::from_str(text).map_err(|error| error.to_string())?;
        if !top.files.is_empty() {
            return Err("`files` belongs in a `[[queries]]` table".into());
        }
        for table in &top.queries {
            if table.files.is_empty() {
                return Err("each `[[queries]]` table needs `files`".into());
            }
            if !table.exclude.is_empty() || !table.queries.is_empty() {
                return Err(
                    "`exclude` and `queries` belong above the first `[[queries]]` table".into()
                );
            }
        }
        top.anchor(folder);
        Ok(Config { folder: folder.into(), top })
    }

    /// The settings at the top, then those of each table that matches the absolute path `file`.
    pub fn settings(&self, file: Option<&Path>) -> Settings {
        let matches = |table: &&Settings| file.is_some_and(|file| self.matches(&table.files, file));
        let mut settings = Settings::default();
        let tables = [&self.top].into_iter().chain(self.top.queries.iter().filter(matches));
        tables.for_each(|table| settings.override_with(table));
        settings
    }

    pub fn excludes(&self, file: &Path) -> bool {
        self.matches(&self.top.exclude, file)
    }

    /// As in `.gitignore`: a glob without `/` matches at any depth, and a folder matches all under it.
    fn matches(&self, globs: &[Pattern], file: &Path) -> bool {
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        let mut paths = file.strip_prefix(&self.folder).into_iter().flat_map(Path::ancestors);
        paths.any(|path| {
            let name = Path::new(path.file_name().unwrap_or_default());
            let forms = [path.into(), name.into(), path.join(""), Path::new(".").join(path)];
            !name.as_os_str().is_empty()
                && globs
                    .iter()
                    .any(|glob| forms.iter().any(|form| glob.matches_path_with(form, options)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn later_tables_override_earlier_ones() {
        let text = "schema = 'all.rnc'\nallow = 'unused'\nexclude = ['build/', '*.old.xq']\n\
            [[queries]]\nfiles = 'reports/*.xq'\nschema = ['shop.rnc', '$page=x.dtd']\nallow = ['dead-path']";
        let config = Config::parse("/p".as_ref(), text).unwrap();
        let files = |query: &str| -> Vec<_> {
            config.settings(Some(query.as_ref())).schema.into_iter().map(|b| b.file).collect()
        };
        assert_eq!(files("/p/reports/a.xq"), [Path::new("/p/shop.rnc"), Path::new("/p/x.dtd")]);
        assert_eq!(files("/p/reports/deep/a.xq"), [Path::new("/p/all.rnc")]);
        assert_eq!(config.settings(Some("/p/reports/a.xq".as_ref())).allow.len(), 2);
        for (file, excluded) in
            [("/p/build/a/b.xq", true), ("/p/a/b.old.xq", true), ("/p/a/b.xq", false)]
        {
            assert_eq!(config.excludes(file.as_ref()), excluded, "{file}");
        }
    }

    #[test]
    fn mistakes_name_their_line() {
        let error = |text| Config::parse("/p".as_ref(), text).err().unwrap();
        assert!(error("\nshema = 'a'").contains("line 2"));
        assert!(error("allow = 'dead-paht'").contains("did you mean `dead-path`"));
        assert!(error("[[queries]]\nstrict = true").contains("needs `files`"));
    }
}
