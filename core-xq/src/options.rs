//! What the host says about a query before it is compiled.

use std::sync::Arc;

use xqc_xdm::{Name, QName, Symbol};

use crate::context::DecimalFormat;
use crate::profile::Profile;
use crate::source::Source;
use crate::types::{FunctionType, SequenceType};

#[derive(Clone, Default)]
pub struct Options {
    /// The main module's base URI, if it is not the URI of its source.
    pub base_uri: Option<String>,
    /// (prefix, URI), predeclared in the main module. The empty prefix sets the default element
    /// namespace.
    pub namespaces: Vec<(Symbol, Symbol)>,
    /// External variables that the main module may read without declaring them.
    pub variables: Vec<(QName, Option<SequenceType>)>,
    pub host_functions: Vec<HostFunction>,
    /// With none, every `import module` fails.
    pub resolver: Option<Arc<dyn ModuleResolver>>,
    pub default_collation: Option<String>,
    /// The unnamed format goes under [`Name::NONE`].
    pub decimal_formats: Vec<(Name, DecimalFormat)>,
    pub profile: Option<Profile>,
    /// The query is to be checked, not run. Well-known vendor extensions are then a note even with no
    /// profile, and Update Facility and Full Text syntax and external functions are no error.
    pub checking: bool,
    /// After a syntax error in the main module, go on with a guess at what was meant, as an editor
    /// needs. That error is still the only one.
    pub recover: bool,
    pub trees: Option<Arc<crate::Trees>>,
}

#[derive(Clone, Debug)]
pub struct HostFunction {
    pub name: QName,
    pub ty: Arc<FunctionType>,
}

/// Finds library modules.
pub trait ModuleResolver: Send + Sync {
    /// The modules for `import module "namespace" at "location", ...`. The locations are as written,
    /// perhaps none, and `base_uri` is that of the importing module. An error or no module is XQST0059.
    fn resolve(
        &self,
        namespace: &str,
        locations: &[String],
        base_uri: Option<&str>,
    ) -> Result<Vec<Source>, String>;
}
