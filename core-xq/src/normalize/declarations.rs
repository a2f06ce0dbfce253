//! Variables, functions, options and the context item (XQuery 3.1, sections 4.15 to 4.19).

use xqc_frontend::ast::{self, DeclarationKind as Kind};
use xqc_xdm::ErrorCode::{self, *};
use xqc_xdm::{QName, Symbol, ns};

use super::{CurrentFocus, Normalizer};
use crate::*;

const RESERVED_NAMESPACES: [Symbol; 8] =
    [ns::XML, ns::XS, ns::XSI, ns::FN, ns::MATH, ns::MAP, ns::ARRAY, ns::XQUERY];

const OUTPUT_PARAMETERS: &str = "allow-duplicate-names byte-order-mark cdata-section-elements \
    doctype-public doctype-system encoding escape-uri-attributes html-version include-content-type \
    indent item-separator json-node-output-method media-type method normalization-form \
    omit-xml-declaration parameter-document standalone suppress-indentation undeclare-prefixes version";

/// A declaration whose body is still to be read.
pub(super) enum Pending<'t> {
    Global(GlobalId, &'t ast::Expr),
    Function(FunctionId, &'t ast::Function),
}

impl Normalizer<'_> {
    /// Enters a module's own declarations, without their bodies.
    pub(super) fn declare<'t>(
        &mut self,
        module: ModuleId,
        tree: &'t ast::Module,
    ) -> Vec<Pending<'t>> {
        self.enter(module);
        let mut pending = Vec::new();
        for ast::Declaration { kind, span } in &tree.prolog {
            match kind {
                Kind::Variable(declaration) => {
                    let global = self.declare_variable(declaration).zip(declaration.value.as_ref());
                    pending.extend(global.map(|(id, value)| Pending::Global(id, value)));
                }
                Kind::Function(name, function) => {
                    let id = self.declare_function(name, function, *span);
                    pending.extend(id.map(|id| Pending::Function(id, function)));
                }
                Kind::Option { name, value } => self.option(name, value, *span),
                _ => {}
            }
        }
        pending
    }

    fn declare_variable(&mut self, declaration: &ast::VariableDeclaration) -> Option<GlobalId> {
        let ast::Variable { name: written, ty } = &declaration.variable;
        let (annotations, private) = self.annotations(&declaration.annotations, XQST0116);
        let name = self.resolve(written, self.scope().implied_namespace.unwrap_or(ns::NONE))?;
        self.require_module_namespace(name, written.span);
        let ty = ty.as_ref().and_then(|ty| self.sequence_type(ty));
        let (external, span) = (declaration.external, self.span(written.span));
        if self.scope().globals.contains_key(&name.name) {
            self.error(XQST0049, written.span, format!("the variable `${name}` is declared twice"));
        }
        Some(self.add_global(Global {
            name,
            ty,
            external,
            value: None,
            annotations,
            private,
            span,
        }))
    }

    fn add_global(&mut self, global: Global) -> GlobalId {
        let id = GlobalId(self.program.globals.len() as u32);
        self.scope_mut().globals.entry(global.name.name).or_insert(id);
        self.program.globals.push(global);
        id
    }

    fn declare_function(
        &mut self,
        written: &ast::Name,
        tree: &ast::Function,
        extent: ast::Span,
    ) -> Option<FunctionId> {
        let (annotations, private) = self.annotations(&tree.annotations, XQST0106);
        let name = self.declared_function_name(written)?;
        let function = self.signature(tree, written.span, extent);
        // Where a library may declare in `local`, that is its own affair.
        let target = self.program[self.module].namespace;
        let private = private || target.is_some_and(|uri| uri != name.namespace());
        let kind = FunctionKind::Declared;
        let id = self.add_function(Function {
            name: Some(name),
            kind,
            annotations,
            private,
            ..function
        });
        let arity = tree.parameters.len();
        if *self.scope_mut().functions.entry((name.name, arity)).or_insert(id) != id {
            self.error(
                XQST0034,
                written.span,
                format!("the function `{name}#{arity}` is declared twice"),
            );
        }
        Some(id)
    }

    fn declared_function_name(&mut self, written: &ast::Name) -> Option<QName> {
        let default =
            self.scope().implied_namespace.unwrap_or(self.statics().default_function_namespace);
        let name = self.resolve(written, default)?;
        let (code, message) = match name.namespace() {
            ns::NONE => (XQST0060, format!("the function `{name}` must be in a namespace")),
            uri if RESERVED_NAMESPACES.contains(&uri) => {
                (XQST0045, format!("a function cannot be declared in the namespace `{uri}`"))
            }
            _ => {
                self.require_module_namespace(name, written.span);
                return Some(name);
            }
        };
        let own = self.program[self.module].namespace.and_then(|uri| self.statics().prefix(uri));
        let meant = format!("{}:{}", own.map_or("local", Symbol::as_str), name.local());
        let span = self.span(written.span);
        self.error(code, written.span, message).suggest(span, &meant);
        Some(name)
    }

    fn require_module_namespace(&mut self, name: QName, span: ast::Span) {
        let target = self.program[self.module].namespace;
        if let Some(target) = target.filter(|&target| target != name.namespace()) {
            let meant = self.statics().write_name(xqc_xdm::Name::new(target, name.local()), false);
            self.error(XQST0048, span, format!("`{name}` is not in the module's namespace")).hint =
                Some(format!("name it `{meant}`"));
            if name.namespace() == ns::LOCAL {
                self.tolerate(&[Profile::Exist]);
            }
        }
    }

    /// An inline function with these parameters and result type, and as yet no body.
    pub(super) fn signature(
        &mut self,
        tree: &ast::Function,
        span: ast::Span,
        extent: ast::Span,
    ) -> Function {
        let depth = self.locals.len();
        let parameter = |ast::Variable { name, ty }: &ast::Variable| {
            let var = self.bind(name);
            if self.is_rebound(depth, var) {
                self.error(
                    XQST0039,
                    name.span,
                    format!("there are two parameters named `${}`", name.local),
                );
            }
            Parameter { var, ty: ty.as_ref().and_then(|ty| self.sequence_type(ty)) }
        };
        let parameters = tree.parameters.iter().map(parameter).collect();
        self.locals.truncate(depth);
        Function {
            name: None,
            kind: FunctionKind::Inline,
            parameters,
            result: tree.result.as_ref().and_then(|ty| self.sequence_type(ty)),
            body: ExprId(u32::MAX),
            captures: Vec::new(),
            annotations: Vec::new(),
            private: false,
            span: self.span(span),
            extent: self.span(extent),
        }
    }

    pub(super) fn add_function(&mut self, function: Function) -> FunctionId {
        self.program.functions.push(function);
        FunctionId(self.program.functions.len() as u32 - 1)
    }

    /// The annotations, and whether one is `%private`. `code` is the error for too many of `%public`
    /// and `%private`: a declaration may have one and an inline function none. A function test, whose
    /// code is XQST0045, may have any.
    pub(super) fn annotations(
        &mut self,
        trees: &[ast::Annotation],
        code: ErrorCode,
    ) -> (Vec<Annotation>, bool) {
        let (mut annotations, mut private) = (Vec::new(), false);
        let is_declaration = matches!(code, XQST0106 | XQST0116);
        let mut may_give_visibility = is_declaration;
        for tree in trees {
            let Some(name) = self.resolve(&tree.name, ns::XQUERY) else { continue };
            match (name.namespace(), name.local().as_str()) {
                (ns::XQUERY, word @ ("public" | "private")) => {
                    if tree.keyword {
                        self.use_extension(ast::Extension::MarkLogic, tree.span);
                    }
                    if !std::mem::take(&mut may_give_visibility) && code != XQST0045 {
                        let why = if is_declaration { "after another like it" } else { "here" };
                        self.error(code, tree.span, format!("`%{word}` is not allowed {why}"));
                    }
                    private |= word == "private";
                }
                (ns::XQUERY, "updating" | "simple") => {
                    self.use_extension(ast::Extension::Update, tree.span);
                }
                (uri, local) if RESERVED_NAMESPACES.contains(&uri) => {
                    let span = self.span(tree.name.span);
                    let error = self.error(
                        XQST0045,
                        tree.span,
                        format!("there is no annotation `%{name}`"),
                    );
                    nearest(local, ["public", "private"]).inspect(|near| error.suggest(span, near));
                }
                _ => {}
            }
            let values = tree
                .values
                .iter()
                .map(|(value, span)| (super::expressions::literal(value), self.span(*span)));
            annotations.push(Annotation {
                name,
                values: values.collect(),
                span: self.span(tree.span),
            });
        }
        (annotations, private)
    }

    fn option(&mut self, written: &ast::Name, value: &ast::Text, span: ast::Span) {
        let Some(name) = self.resolve(written, ns::XQUERY) else { return };
        let module = &self.program[self.module];
        if name.namespace() == ns::OUTPUT {
            let (local, known) = (name.local().as_str(), OUTPUT_PARAMETERS.split(' '));
            if module.namespace.is_some() {
                self.error(XQST0108, span, "only a main module can declare output options");
                self.tolerate(&[Profile::Exist, Profile::MarkLogic]);
            } else if module.options.iter().any(|option| option.name == name) {
                self.error(
                    XQST0110,
                    written.span,
                    format!("the option `{name}` is declared twice"),
                );
            } else if !known.clone().any(|known| known == local) {
                let near = nearest(local, known);
                let place = self.span(ast::Span {
                    start: written.span.end - local.len() as u32,
                    ..written.span
                });
                let error = self.error(
                    XQST0109,
                    written.span,
                    format!("there is no output option `{local}`"),
                );
                match near {
                    Some(near) => error.suggest(place, near),
                    None => self.tolerate(&[Profile::BaseX, Profile::Exist]),
                }
                return;
            }
        }
        let option = OptionDeclaration { name, value: value.value.clone(), span: self.span(span) };
        self.program.modules[self.module.index()].options.push(option);
    }

    /// Brings the public declarations of a module's imports into its scope.
    pub(super) fn link(&mut self, module: ModuleId) {
        self.enter(module);
        for Import { modules, span, .. } in self.program[module].imports.clone() {
            let is_imported = |at: Span, private: bool| {
                !private && at.module != module && modules.contains(&at.module)
            };
            let scope = &mut self.scopes[module.index()];
            let mut clash = |code, earlier: Span, at: Span, what: String| {
                // Twice in one module is reported there.
                if earlier.module != at.module {
                    let place = if earlier.module == module { earlier } else { span };
                    let file = &self.program.source(at).name;
                    self.errors.push(StaticError::new(
                        code,
                        place,
                        format!("{what} is declared twice, once in `{file}`"),
                    ));
                }
            };
            for (id, function) in self.program.function_ids().zip(&self.program.functions) {
                if let Some(name) =
                    function.name.filter(|_| is_imported(function.span, function.private))
                {
                    let earlier = *scope
                        .functions
                        .entry((name.name, function.parameters.len()))
                        .or_insert(id);
                    if earlier != id {
                        clash(
                            XQST0034,
                            self.program[earlier].span,
                            function.span,
                            format!("the function `{name}`"),
                        );
                    }
                }
            }
            for (id, global) in self.program.global_ids().zip(&self.program.globals) {
                if is_imported(global.span, global.private) {
                    let earlier = *scope.globals.entry(global.name.name).or_insert(id);
                    if earlier != id {
                        clash(
                            XQST0049,
                            self.program[earlier].span,
                            global.span,
                            format!("the variable `${}`", global.name),
                        );
                    }
                }
            }
        }
        for (name, ty) in
            self.options.variables.iter().filter(|_| module == ModuleId::MAIN).cloned()
        {
            if !self.scope().globals.contains_key(&name.name) {
                let (annotations, span) = (Vec::new(), self.span(ast::Span::default()));
                self.add_global(Global {
                    name,
                    ty,
                    external: true,
                    value: None,
                    annotations,
                    private: true,
                    span,
                });
            }
        }
    }

    /// Reads the expressions of a module.
    pub(super) fn define(
        &mut self,
        module: ModuleId,
        tree: &ast::Module,
        pending: Vec<Pending<'_>>,
    ) {
        self.enter(module);
        for declaration in pending {
            match declaration {
                Pending::Global(id, value) => {
                    self.initializing = Some(id);
                    self.program.globals[id.index()].value = Some(self.expr(value));
                    self.initializing = None;
                }
                Pending::Function(id, function) => {
                    self.program.functions[id.index()].body = match &function.body {
                        Some(body) => self.function_body(id, body),
                        None => self.external_body(id),
                    };
                }
            }
        }
        for declaration in &tree.prolog {
            if let Kind::ContextItem { ty, external, value } = &declaration.kind {
                self.context_item_declaration(
                    ty.as_ref(),
                    *external,
                    value.as_ref(),
                    declaration.span,
                );
            }
        }
        if module == ModuleId::MAIN {
            self.program.body = tree.body.as_ref().map(|body| self.expr(body));
        }
    }

    pub(super) fn function_body(&mut self, id: FunctionId, body: &ast::Expr) -> ExprId {
        let outer = std::mem::replace(&mut self.focus, CurrentFocus::Absent);
        let body = self.scoped(|this| {
            for &Parameter { var, .. } in &this.program[id].parameters {
                this.locals.extend(this.program[var].name.map(|name| (name.name, var)));
            }
            this.expr(body)
        });
        self.focus = outer;
        body
    }

    /// A call of the host's function of the same name.
    fn external_body(&mut self, id: FunctionId) -> ExprId {
        let Function { name, parameters, span, .. } = self.program[id].clone();
        let span = ast::Span { start: span.start, end: span.end };
        let arguments = parameters.iter().map(|p| self.add(Expr::Var(p.var), span)).collect();
        let body =
            match name.and_then(|name| self.program.find_predefined(name.name, parameters.len())) {
                Some(callee @ (Callee::Host(_) | Callee::Builtin(_))) => {
                    Expr::Call { callee, arguments }
                }
                _ => {
                    let name = name.map(|name| name.to_string()).unwrap_or_default();
                    if !self.options.checking {
                        self.error(
                            XPST0017,
                            span,
                            format!("nothing supplies the external function `{name}`"),
                        );
                    }
                    Expr::Unknown { what: format!("the function `{name}`"), operands: arguments }
                }
            };
        self.add(body, span)
    }

    fn context_item_declaration(
        &mut self,
        ty: Option<&ast::ItemType>,
        external: bool,
        value: Option<&ast::Expr>,
        span: ast::Span,
    ) {
        let ty = ty.and_then(|ty| self.item_type(ty)).map(|ty| (ty, self.span(span)));
        self.program.context_item.types.extend(ty);
        let Some(value) = value else { return };
        if self.program[self.module].namespace.is_some() {
            self.error(
                XQST0113,
                value.span,
                "only a main module can give the context item a value",
            );
        } else {
            self.program.context_item.value = Some(self.expr(value));
            self.program.context_item.fixed = !external;
        }
    }
}
