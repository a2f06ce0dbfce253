//! Parsing a module and all that it imports (XQuery 3.1, section 4.12).

use std::sync::Arc;

use xqc_frontend::{Code, ast};
use xqc_xdm::ErrorCode::*;
use xqc_xdm::Symbol;

use super::names::uri_literal;
use super::{ModuleScope, Normalizer, syntax_error};
use crate::*;

impl Normalizer<'_> {
    /// The tree of each module, by id. Afterwards each has its static context and its imports.
    pub(super) fn load(&mut self, main: Source) -> Vec<Arc<ast::Module>> {
        let mut trees = Vec::new();
        self.parse(main, &mut trees);
        let mut next = 0;
        while let Some(tree) = trees.get(next).cloned() {
            self.enter(ModuleId(next as u32));
            self.read_setters(&tree);
            self.program.modules[next].context =
                self.program.contexts[self.context as usize].clone();
            for declaration in &tree.prolog {
                if let ast::DeclarationKind::ImportModule(import) = &declaration.kind {
                    self.import(import, declaration.span, &mut trees);
                }
            }

            next += 1;
        }
        self.share_namespaces();
        trees
    }

    /// An import gives every module of its namespace, by whatever route each was loaded.
    fn share_namespaces(&mut self) {
        let namespaces: Vec<_> =
            self.program.modules.iter().map(|module| module.namespace).collect();
        for import in self.program.modules.iter_mut().flat_map(|module| &mut module.imports) {
            let modules = (0..).map(ModuleId).zip(&namespaces);
            import.modules = modules
                .filter(|(_, uri)| **uri == Some(import.namespace))
                .map(|(id, _)| id)
                .collect();
        }
    }

    fn parse(&mut self, source: Source, trees: &mut Vec<Arc<ast::Module>>) -> ModuleId {
        let module = ModuleId(trees.len() as u32);
        let (mut tree, errors) = crate::trees::parse(self.options.trees.as_deref(), &source);
        let has_syntax_error = errors.iter().any(|e| matches!(e.code, Code::Syntax | Code::Limit));
        self.errors.extend(errors.into_iter().map(|error| syntax_error(module, error)));
        if has_syntax_error && !(self.options.recover && module == ModuleId::MAIN) {
            tree = Arc::new(ast::Module { header: tree.header.clone(), ..ast::Module::default() });
        }
        let context =
            Arc::new(StaticContext { module, base_uri: source.uri.clone(), ..Default::default() });
        let first = tree.prolog.first().map(|first| first.span);
        self.scopes.push(ModuleScope {
            context: self.program.contexts.len() as u32,
            has_syntax_error,
            prolog_start: first.or(tree.body.as_ref().map(|body| body.span)).map_or(0, |s| s.start),
            ..ModuleScope::default()
        });
        self.program.contexts.push(context.clone());
        let namespace = tree.header.as_ref().map(|(_, uri)| uri_literal(&uri.value));
        let (imports, options) = (Vec::new(), Vec::new());
        self.program.modules.push(Module { source, namespace, context, imports, options });
        trees.push(tree);
        module
    }

    fn import(&mut self, import: &ast::Import, span: ast::Span, trees: &mut Vec<Arc<ast::Module>>) {
        let namespace = uri_literal(&import.uri.value);
        if namespace.is_empty() {
            self.error(XQST0088, import.uri.span, "a module's namespace cannot be empty");
            return;
        }
        if self.program[self.module].imports.iter().any(|other| other.namespace == namespace) {
            self.error(XQST0047, span, format!("the module `{namespace}` is already imported"));
            return;
        }
        let sources = self.find_modules(namespace, import).unwrap_or_else(|cause| {
            self.missing_module(namespace, import, span, cause);
            Vec::new()
        });
        for source in sources {
            let is_same = |module: &Module| match (&module.source.uri, &source.uri) {
                (Some(loaded), Some(found)) => loaded == found,
                _ => module.source.text() == source.text(),
            };
            let loaded = self.program.modules.iter().position(is_same);
            let id =
                loaded.map_or_else(|| self.parse(source, trees), |index| ModuleId(index as u32));
            let (name, found) = (&self.program[id].source.name, self.program[id].namespace);
            let is_broken = self.scopes[id.index()].has_syntax_error;
            let message = match found {
                // An empty namespace is reported in that module.
                Some(found) if found == namespace || found.is_empty() => None,
                Some(found) => {
                    Some(format!("`{name}` has the namespace `{found}`, not `{namespace}`"))
                }
                None => Some(format!("`{name}` is not a library module")),
            };
            if is_broken || message.is_some() {
                self.scope_mut().unreadable.insert(namespace);
            }
            if let Some(message) = message.filter(|_| !is_broken) {
                self.error(XQST0059, span, message);
            }
        }
        let import = Import { namespace, modules: Vec::new(), span: self.span(span) };
        self.program.modules[self.module.index()].imports.push(import);
    }

    /// Locations are relative to the declared base URI, or failing that to the module's own.
    fn find_modules(&self, namespace: Symbol, import: &ast::Import) -> Result<Vec<Source>, String> {
        let resolver =
            self.options.resolver.as_ref().ok_or("no place to look for modules was given")?;
        let locations: Vec<_> =
            import.locations.iter().map(|l| uri_literal(&l.value).to_string()).collect();
        let find = |base| match resolver.resolve(namespace.as_str(), &locations, base)? {
            sources if sources.is_empty() => Err(String::new()),
            sources => Ok(sources),
        };
        let (declared, own) = (&self.statics().base_uri, &self.program[self.module].source.uri);
        find(declared.as_deref())
            .or_else(|cause| if own == declared { Err(cause) } else { find(own.as_deref()) })
    }

    fn missing_module(
        &mut self,
        namespace: Symbol,
        import: &ast::Import,
        span: ast::Span,
        cause: String,
    ) {
        let is_builtin =
            || Builtin::ALL.iter().any(|builtin| builtin.name().namespace() == namespace);
        if import.locations.is_empty() && is_builtin() {
            return;
        }
        if self.import_installed(namespace, import, span) {
            return;
        }
        self.scope_mut().unreadable.insert(namespace);
        let separator = if cause.is_empty() { "" } else { ": " };
        let error = self.error(
            XQST0059,
            span,
            format!("cannot find the module `{namespace}`{separator}{cause}"),
        );
        if import.locations.is_empty() {
            error.hint = Some("say where it is with `at \"file.xqm\"`".into());
        }
    }
}
