//! Function calls, references and inline functions (XQuery 3.1, sections 3.1.5 to 3.1.7).

use xqc_frontend::ast;
use xqc_xdm::ErrorCode::*;
use xqc_xdm::{AtomicType, Name, QName, ns};

use super::Normalizer;
use super::names::written;
use crate::builtins::{ContextArgument, Flags};
use crate::*;

/// No function has more parameters: a reference to `fn:concat` would need a type for each.
const MAX_ARITY: usize = 1 << 20;

fn reads_focus(builtin: Builtin, arity: usize) -> bool {
    builtin.has(Flags::FOCUS) || builtin.context_argument(arity).is_some()
}

impl Normalizer<'_> {
    pub(super) fn static_call(
        &mut self,
        name: &ast::Name,
        arguments: &[Option<ast::Expr>],
        span: ast::Span,
    ) -> Expr {
        let callee = self.callee(name, arguments.len());
        if arguments.iter().any(Option::is_none) {
            let function =
                callee.map_or_else(|e| e, |c| self.reference(c, arguments.len(), name.span));
            let function = self.add(function, name.span);
            return self.dynamic_call(function, arguments);
        }
        let arguments: Vec<_> = arguments.iter().flatten().map(|tree| self.expr(tree)).collect();
        match callee {
            Ok(Callee::Builtin(builtin)) => self.builtin_call(builtin, arguments, span),
            Ok(Callee::Constructor(target)) => {
                Expr::Cast { operand: arguments[0], target, optional: true }
            }
            Ok(callee) => Expr::Call { callee, arguments },
            Err(Expr::Unknown { what, .. }) => Expr::Unknown { what, operands: arguments },
            Err(_) => Expr::Invalid(arguments),
        }
    }

    fn builtin_call(
        &mut self,
        builtin: Builtin,
        mut arguments: Vec<ExprId>,
        span: ast::Span,
    ) -> Expr {
        match builtin {
            Builtin::Position => return self.focus_number(false, span),
            Builtin::Last => return self.focus_number(true, span),
            Builtin::FunctionLookup => {
                return Expr::FunctionLookup {
                    name: arguments[0],
                    arity: arguments[1],
                    focused: self.focused_functions(span),
                };
            }
            _ => {}
        }
        if let Some(missing) = builtin.context_argument(arguments.len()) {
            let item = self.dot(span);
            arguments.push(match missing {
                ContextArgument::Item => item,
                ContextArgument::String => self.call(Builtin::String, vec![item], span),
            });
        }
        Expr::Call { callee: Callee::Builtin(builtin), arguments }
    }

    pub(super) fn dynamic_call(&mut self, function: ExprId, trees: &[Option<ast::Expr>]) -> Expr {
        let arguments: Vec<_> =
            trees.iter().map(|tree| tree.as_ref().map(|tree| self.expr(tree))).collect();
        match arguments.iter().copied().collect() {
            Some(arguments) => Expr::DynamicCall { function, arguments },
            None => Expr::PartialApply { function, arguments },
        }
    }

    pub(super) fn named_reference(
        &mut self,
        name: &ast::Name,
        arity: &str,
        span: ast::Span,
    ) -> Expr {
        let arity = arity.parse().unwrap_or(usize::MAX);
        match self.callee(name, arity) {
            Ok(_) if arity > MAX_ARITY => {
                self.error(
                    FOAR0002,
                    span,
                    format!("a function can have at most {MAX_ARITY} parameters"),
                );
                Expr::Invalid(Vec::new())
            }
            Ok(callee) => self.reference(callee, arity, span),
            Err(expr) => expr,
        }
    }

    fn reference(&mut self, callee: Callee, arity: usize, span: ast::Span) -> Expr {
        match callee {
            Callee::Builtin(builtin) if reads_focus(builtin, arity) => {
                Expr::Closure(self.focused_function(builtin, span, false))
            }
            _ => Expr::FunctionRef { callee, arity },
        }
    }

    /// Every function that reads the focus, closed over the present one.
    fn focused_functions(&mut self, span: ast::Span) -> Vec<FunctionId> {
        let focused = Builtin::ALL.iter().copied().filter(|&b| reads_focus(b, b.arities()[0]));
        focused.map(|builtin| self.focused_function(builtin, span, true)).collect()
    }

    /// `function($a) { builtin($a) }` at the shortest arity, under the present focus. A `looked_up`
    /// `function-lookup` finds no function that reads the focus, which ends the regress.
    fn focused_function(
        &mut self,
        builtin: Builtin,
        span: ast::Span,
        looked_up: bool,
    ) -> FunctionId {
        let FunctionType { parameters, result } = builtin.function_type(builtin.arities()[0]);
        let parameter = |ty| Parameter { var: self.new_variable(None, span), ty: Some(ty) };
        let parameters: Vec<_> = parameters.into_iter().map(parameter).collect();
        let arguments: Vec<_> =
            parameters.iter().map(|p| self.add(Expr::Var(p.var), span)).collect();
        let body = match arguments[..] {
            [name, arity] if looked_up => Expr::FunctionLookup { name, arity, focused: Vec::new() },
            _ => self.builtin_call(builtin, arguments, span),
        };
        let body = self.add(body, span);
        let span = self.span(span);
        let id = self.add_function(Function {
            name: Some(builtin.name()),
            kind: FunctionKind::Focused,
            parameters,
            result: Some(result),
            body,
            captures: Vec::new(),
            annotations: Vec::new(),
            private: false,
            span,
            extent: span,
        });
        self.close(id, body);
        id
    }

    pub(super) fn inline_function(
        &mut self,
        tree: &ast::Function,
        keyword: ast::Span,
        extent: ast::Span,
    ) -> Expr {
        let (annotations, _) = self.annotations(&tree.annotations, XQST0125);
        let function = Function { annotations, ..self.signature(tree, keyword, extent) };
        let id = self.add_function(function);
        let body = match &tree.body {
            Some(body) => self.function_body(id, body),
            None => self.add(Expr::Invalid(Vec::new()), extent),
        };
        self.close(id, body);
        Expr::Closure(id)
    }

    fn close(&mut self, id: FunctionId, body: ExprId) {
        let mut captures = self.program.free_variables(body);
        let function = &mut self.program.functions[id.index()];
        captures.retain(|&var| function.parameters.iter().all(|parameter| parameter.var != var));
        (function.body, function.captures) = (body, captures);
    }

    /// The function, or else what stands for it: an [`Expr::Unknown`] or an [`Expr::Invalid`].
    fn callee(&mut self, tree: &ast::Name, arity: usize) -> Result<Callee, Expr> {
        let invalid = || Expr::Invalid(Vec::new());
        let name =
            self.resolve(tree, self.statics().default_function_namespace).ok_or_else(invalid)?;
        let declared = [name.name]
            .into_iter()
            .chain(self.implied_name(tree))
            .find_map(|name| self.scope().functions.get(&(name, arity)))
            .copied()
            .map(Callee::User);
        if let Some(callee) = declared.or_else(|| self.program.find_predefined(name.name, arity)) {
            return Ok(callee);
        }
        if self.scope().unreadable.contains(&name.namespace()) {
            return Err(invalid());
        }
        if self.is_vendor_name(name.name, tree.span) {
            return Err(self.unknown(format!("the function `{name}`"), Vec::new(), tree.span));
        }
        self.undeclared_function(name, arity, tree);
        Err(invalid())
    }

    fn undeclared_function(&mut self, name: QName, arity: usize, tree: &ast::Name) {
        let (text, span) = (written(tree), self.span(tree.span));
        let builtin = Builtin::lookup(name.name);
        let hosted =
            self.program.host_functions.iter().map(|f| (f.name.name, f.ty.parameters.len()));
        let declared: Vec<_> = self.scope().functions.keys().copied().chain(hosted).collect();
        let mut arities: Vec<_> =
            declared.iter().filter(|f| f.0 == name.name).map(|f| f.1).collect();
        arities.extend(builtin.iter().flat_map(|builtin| builtin.arities()));
        arities.extend(CastTarget::named(name.name).filter(|ty| !ty.is_abstract()).map(|_| 1));
        arities.sort_unstable();
        let is_it = |f: &&Function| f.name == Some(name) && f.parameters.len() == arity;
        let hidden =
            self.program.functions.iter().find(is_it).map(|f| self.why_hidden(f.span, f.private));
        if let (Some((last, rest)), None) = (arities.split_last(), &hidden) {
            let counts = match rest.iter().map(usize::to_string).collect::<Vec<_>>().join(", ") {
                _ if builtin.is_some_and(|b| b.has(Flags::VARIADIC)) => format!("{last} or more"),
                rest if rest.is_empty() => last.to_string(),
                rest => format!("{rest} or {last}"),
            };
            let noun = if counts == "1" { "argument" } else { "arguments" };
            self.error(
                XPST0017,
                tree.span,
                format!("`{text}` takes {counts} {noun}, not {arity}"),
            )
            .hint =
                builtin.map(|builtin| format!("its signature is `{}`", builtin.signature_text()));
            return;
        }
        let builtins = Builtin::ALL.iter().map(|builtin| builtin.name().name);
        let constructors =
            AtomicType::ALL.iter().filter(|ty| !ty.is_abstract()).map(|ty| ty.qname().name);
        let known: Vec<_> =
            declared.iter().map(|f| f.0).chain(builtins).chain(constructors).collect();
        let siblings = known.iter().filter(|other| other.namespace() == name.namespace());
        let near = nearest(name.local().as_str(), siblings.map(|other| other.local().as_str()));
        let namesake = known.iter().find(|other| other.local() == name.local());
        let meant = match (near, namesake) {
            (Some(near), None) => Some(format!("{}{near}", &text[..text.len() - tree.local.len()])),
            (_, namesake) => namesake.map(|&namesake| self.write_function_name(namesake)),
        };
        let error = self.error(XPST0017, tree.span, format!("there is no function `{text}`"));
        match meant {
            Some(meant) if hidden.is_none() => error.suggest(span, &meant),
            _ => error.hint = hidden,
        }
    }

    fn write_function_name(&self, name: Name) -> String {
        match name.namespace() {
            uri if uri == self.statics().default_function_namespace => name.local().to_string(),
            ns::NONE => format!("Q{{}}{}", name.local()),
            _ => self.statics().write_name(name, false),
        }
    }
}
