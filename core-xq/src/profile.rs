//! What each vendor's processor predeclares.

use std::str::FromStr;

use xqc_xdm::{Name, ns};

/// A processor whose predeclared prefixes and extension functions a query may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Profile {
    BaseX,
    Exist,
    MarkLogic,
    Saxon,
}

/// Rows of (URI, prefixes). `{}` in a URI stands for the prefix.
type Prefixes = &'static [(&'static str, &'static str)];

const BASEX: Prefixes = &[
    (
        "http://basex.org/modules/{}",
        "admin archive client convert csv db fetch ft hash hof html index inspect job jobs json lazy \
         out proc prof random session sessions sql store string strings unit update user util \
         validate web ws xquery xslt",
    ),
    ("http://basex.org", "basex"),
    ("http://expath.org/ns/{}", "crypto file geo pkg zip"),
    ("http://expath.org/ns/binary", "bin"),
    ("http://expath.org/ns/error", "experr"),
    ("http://expath.org/ns/http-client", "http"),
    ("http://basex.org/modules/{}", "repo input perm"),
    ("http://exquery.org/ns/restxq", "rest restxq"),
    ("http://exquery.org/ns/{}", "request"),
    ("http://www.w3.org/2010/xslt-xquery-serialization", "output"),
];

const EXIST: Prefixes = &[
    (
        "http://exist-db.org/xquery/{}",
        "backups cache compression contentextraction counter datetime file httpclient image inspection mail ngram \
         process range repo request response scheduler session sort sql system text transform util \
         validation xmldb xmldiff xslfo",
    ),
    ("http://exist-db.org/xquery/inspection", "inspect"),
    ("http://exist-db.org/xquery/lucene", "ft"),
    ("http://exist-db.org/xquery/securitymanager", "sm"),
    ("http://exist.sourceforge.net/NS/exist", "exist"),
    ("http://expath.org/ns/{}", "crypto zip"),
    ("http://expath.org/ns/http-client", "hc http"),
    ("http://exquery.org/ns/restxq", "rest"),
    ("http://exquery.org/ns/restxq/exist", "exrest"),
    ("http://exquery.org/ns/request", "req"),
];

const MARKLOGIC: Prefixes = &[
    ("http://marklogic.com/{}", "cts xdmp"),
    (
        "http://marklogic.com/xdmp/{}",
        "dbg directory error json lock map math rdt sc spell sql tde temporal",
    ),
    ("http://marklogic.com/xdmp/directory", "dir"),
    ("http://marklogic.com/xdmp/profile", "prof"),
    ("http://marklogic.com/xdmp/property", "prop"),
    ("http://marklogic.com/xdmp/security", "sec"),
    ("http://marklogic.com/geospatial", "geo"),
    ("http://marklogic.com/semantics", "sem"),
    ("http://marklogic.com/{}", "xqe xqterr"),
    ("http://www.w3.org/1999/02/22-rdf-syntax-ns#", "rdf"),
    ("DAV:", "dav"),
];

const SAXON: Prefixes = &[
    ("http://saxon.sf.net/", "saxon"),
    ("http://www.w3.org/2010/xslt-xquery-serialization", "output"),
];

impl Profile {
    pub const ALL: [Profile; 4] =
        [Profile::Exist, Profile::BaseX, Profile::MarkLogic, Profile::Saxon];

    /// As `--profile` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Profile::BaseX => "basex",
            Profile::Exist => "exist",
            Profile::MarkLogic => "marklogic",
            Profile::Saxon => "saxon",
        }
    }

    /// As its makers write it.
    pub fn title(self) -> &'static str {
        match self {
            Profile::BaseX => "BaseX",
            Profile::Exist => "eXist-db",
            Profile::MarkLogic => "MarkLogic",
            Profile::Saxon => "Saxon",
        }
    }

    /// Each predeclared prefix with its namespace.
    pub(crate) fn prefixes(self) -> impl Iterator<Item = (&'static str, String)> {
        let rows = match self {
            Profile::BaseX => BASEX,
            Profile::Exist => EXIST,
            Profile::MarkLogic => MARKLOGIC,
            Profile::Saxon => SAXON,
        };
        rows.iter()
            .flat_map(|(uri, prefixes)| prefixes.split(' ').map(|p| (p, uri.replace("{}", p))))
    }

    pub(crate) fn namespace(self, prefix: &str) -> Option<String> {
        self.prefixes().find(|binding| binding.0 == prefix).map(|binding| binding.1)
    }

    /// Whether the processor may supply a module with this namespace.
    pub(crate) fn owns(self, uri: &str) -> bool {
        let starts: &[&str] = match self {
            Profile::BaseX => &[
                "http://basex.org",
                "http://expath.org/ns/",
                "http://exquery.org/ns/",
                "java:",
                "java.",
                "org.basex.",
            ],
            Profile::Exist => &[
                "http://exist-db.org/",
                "http://www.exist-db.org/",
                "http://exist.sourceforge.net/",
                "http://expath.org/ns/",
                "http://exquery.org/ns/",
                "java:",
            ],
            Profile::MarkLogic => {
                &["http://marklogic.com/", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"]
            }
            Profile::Saxon => &[
                "http://saxon.sf.net/",
                "http://ns.saxonica.com/",
                "http://expath.org/ns/",
                "http://exslt.org/",
                "java:",
            ],
        };
        starts.iter().any(|start| uri.starts_with(start))
    }

    /// Whether the processor may have a function, variable or type of this name.
    pub(crate) fn has(self, name: Name) -> bool {
        let extra = match (self, name.namespace()) {
            (Profile::Exist, ns::FN) => "equals escape-uri map map-pairs",
            (Profile::Exist, ns::MAP) => "new for-each-entry",
            (Profile::Exist, ns::ERR) => "xquery-stack-trace java-stack-trace",
            (Profile::BaseX, ns::FN) => "put",
            (Profile::BaseX, ns::MATH) => "e sinh cosh tanh crc32",
            (Profile::MarkLogic, ns::FN) => "document map map-pairs current",

            (_, uri) => return self.owns(uri.as_str()),
        };
        extra.split(' ').any(|local| local == name.local().as_str())
    }
}

impl FromStr for Profile {
    type Err = String;

    fn from_str(text: &str) -> Result<Profile, String> {
        let is_named =
            |p: &Profile| [p.name(), p.title()].iter().any(|n| n.eq_ignore_ascii_case(text));
        let names = Profile::ALL.map(Profile::name).join("`, `");
        Profile::ALL
            .into_iter()
            .find(is_named)
            .ok_or(format!("there is no profile `{text}`, only `{names}`"))
    }
}
