//! From query text to the core: modules are loaded, names resolved and static errors found.
//!
//! It goes on after an error, leaving [`Expr::Invalid`], and reports each independent mistake once.
//! There are three passes over the modules, so that imports may be cyclic: static contexts, then
//! declarations, then bodies.

mod calls;
mod constructors;
mod declarations;
mod expressions;
mod extensions;
mod flwor;
mod imports;
mod names;
mod paths;
mod setters;
mod types;
mod unused;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqc_frontend::{Code, SyntaxError, ast};
use xqc_xdm::{Atomic, ErrorCode, Name, QName, Symbol};

use crate::program::Node;
use crate::*;

/// Compiles a main or library module with all that it imports.
pub fn compile(source: Source, options: &Options) -> Compilation {
    let mut normalizer = Normalizer::new(options);
    let trees = normalizer.load(source);
    let modules = || (0..).map(ModuleId).zip(&trees);
    let declared: Vec<_> = modules().map(|(id, tree)| normalizer.declare(id, tree)).collect();
    modules().for_each(|(id, _)| normalizer.link(id));
    for ((id, tree), declared) in modules().zip(declared) {
        normalizer.define(id, tree, declared);
    }
    normalizer.finish()
}

/// Reads a sequence type such as `element(a)*`. The spans of errors are in `text`.
pub fn parse_sequence_type(
    text: &str,
    context: &StaticContext,
) -> Result<SequenceType, StaticError> {
    let tree = xqc_frontend::parse_sequence_type(text);
    let tree = tree.map_err(|error| syntax_error(ModuleId::MAIN, error))?;
    let options = Options::default();
    let mut normalizer = Normalizer::new(&options);
    normalizer.scopes.push(ModuleScope::default());
    normalizer.program.contexts.push(Arc::new(context.clone()));
    let ty = normalizer.sequence_type(&tree).unwrap_or(SequenceType::ANY);
    normalizer.errors.into_iter().next().map_or(Ok(ty), Err)
}

struct Normalizer<'a> {
    options: &'a Options,
    program: Program,
    errors: Vec<StaticError>,
    notes: Vec<Note>,
    scopes: Vec<ModuleScope>,
    /// The module being read, and the index of the static context at this point of it.
    module: ModuleId,
    context: u32,
    /// The local variables in scope, innermost last.
    locals: Vec<(Name, VarId)>,
    focus: CurrentFocus,
    /// The variable whose initializer is being read, and which is not in scope there.
    initializing: Option<GlobalId>,
    /// The namespace declaration attributes of the direct constructors around this point.
    declared_namespaces: Vec<(Symbol, Symbol)>,
    /// The first use of a vendor's extension, and the vendors that have all those used.
    vendor_use: Option<(Span, Vec<Profile>)>,
    /// Errors, by index, that are none for these vendors.
    tolerated: FxHashMap<usize, &'static [Profile]>,
}

/// What is known about a module besides its [`StaticContext`].
#[derive(Default)]
struct ModuleScope {
    context: u32,
    /// Its own and those it imports.
    functions: FxHashMap<(Name, usize), FunctionId>,
    globals: FxHashMap<Name, GlobalId>,
    /// Namespaces whose declarations could not be read. The cause is reported, so their uses are not.
    unreadable: FxHashSet<Symbol>,
    /// Namespaces of modules that only the vendor's processor has.
    installed: FxHashSet<Symbol>,
    /// Prefixes already reported as undeclared.
    undeclared: FxHashSet<String>,
    has_syntax_error: bool,
    /// A library in MarkLogic's dialect, whose unprefixed variables and functions are in this namespace.
    implied_namespace: Option<Symbol>,
    preserve_space: bool,
    empty_greatest: bool,
    /// Where a namespace declaration can be inserted.
    prolog_start: u32,
}

#[derive(Clone, Copy)]
enum CurrentFocus {
    Initial,
    Absent,
    Bound(Focus),
}

fn syntax_error(module: ModuleId, error: SyntaxError) -> StaticError {
    let code = match error.code {
        Code::Syntax => ErrorCode::XPST0003,
        Code::CharacterReference => ErrorCode::XQST0090,
        Code::EndTag => ErrorCode::XQST0118,
        Code::Limit => ErrorCode::XPDY0130,
    };
    let span = Span { module, start: error.span.start, end: error.span.end };
    let fix = error.replacement.map(|replacement| Fix { span, replacement });
    StaticError { code, span, message: error.message, hint: error.hint, fix }
}

impl<'a> Normalizer<'a> {
    fn new(options: &'a Options) -> Normalizer<'a> {
        Normalizer {
            options,
            program: Program {
                host_functions: options.host_functions.clone(),
                ..Program::default()
            },
            errors: Vec::new(),
            notes: Vec::new(),
            scopes: Vec::new(),
            module: ModuleId::MAIN,
            context: 0,
            locals: Vec::new(),
            focus: CurrentFocus::Initial,
            initializing: None,
            declared_namespaces: Vec::new(),
            vendor_use: None,
            tolerated: FxHashMap::default(),
        }
    }

    fn finish(mut self) -> Compilation {
        if self.scopes[0].has_syntax_error {
            // Whatever else was found is about a guess at the text.
            self.errors.truncate(1);
            self.notes.clear();
        } else if self.options.checking {
            self.drop_tolerated();
            self.note_vendor();
            if self.errors.is_empty() {
                self.notes.extend(unused::notes(&self.program));
            }
        }
        Compilation { program: self.program, errors: self.errors, notes: self.notes }
    }

    fn enter(&mut self, module: ModuleId) {
        (self.module, self.context) = (module, self.scopes[module.index()].context);
    }

    fn scope(&self) -> &ModuleScope {
        &self.scopes[self.module.index()]
    }

    fn scope_mut(&mut self) -> &mut ModuleScope {
        &mut self.scopes[self.module.index()]
    }

    fn statics(&self) -> &StaticContext {
        &self.program.contexts[self.context as usize]
    }

    fn statics_mut(&mut self) -> &mut StaticContext {
        Arc::make_mut(&mut self.program.contexts[self.context as usize])
    }

    fn span(&self, span: ast::Span) -> Span {
        Span { module: self.module, start: span.start, end: span.end }
    }

    fn error(
        &mut self,
        code: ErrorCode,
        span: ast::Span,
        message: impl Into<String>,
    ) -> &mut StaticError {
        let error = StaticError::new(code, self.span(span), message);
        self.errors.push_mut(error)
    }

    fn add(&mut self, expr: Expr, span: ast::Span) -> ExprId {
        if let Expr::Var(var) = expr {
            self.program.variables[var.index()].uses += 1;
        }
        self.program.nodes.push(Node { expr, span: self.span(span), context: self.context });
        ExprId(self.program.nodes.len() as u32 - 1)
    }

    fn string(&mut self, text: &str, span: ast::Span) -> ExprId {
        self.add(Expr::Literal(Atomic::string(text)), span)
    }

    fn call(&mut self, builtin: Builtin, arguments: Vec<ExprId>, span: ast::Span) -> ExprId {
        self.add(Expr::Call { callee: Callee::Builtin(builtin), arguments }, span)
    }

    fn new_variable(&mut self, name: Option<QName>, span: ast::Span) -> VarId {
        self.program.variables.push(Variable { name, span: self.span(span), uses: 0 });
        VarId(self.program.variables.len() as u32 - 1)
    }

    /// Runs `inner`, then forgets the variables that it bound.
    fn scoped<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.locals.len();
        let result = inner(self);
        self.locals.truncate(depth);
        result
    }
}
