//! A whole query in the core language: every module's declarations in flat tables.
//!
//! Index a program by any id: `program[expr]`, `program[var]`, `program[function]`.

use std::ops::Index;
use std::sync::Arc;

use xqc_xdm::{Atomic, Name, QName, Symbol};

use crate::builtins::Builtin;
use crate::context::StaticContext;
use crate::diagnostic::{Note, StaticError};
use crate::expr::{Callee, Expr, ExprId, FunctionId, GlobalId, HostId, ModuleId, VarId};
use crate::options::HostFunction;
use crate::source::{Position, Source, Span};
use crate::types::{CastTarget, ItemType, SequenceType};

/// A compiled query. With errors, the program can still be checked, but must not be run.
#[derive(Clone, Debug, Default)]
pub struct Compilation {
    pub program: Program,
    /// The first is the one to raise.
    pub errors: Vec<StaticError>,
    pub notes: Vec<Note>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The query body; none for a library module or after a syntax error.
    pub body: Option<ExprId>,
    /// The module that was compiled comes first: [`ModuleId::MAIN`].
    pub modules: Vec<Module>,
    pub functions: Vec<Function>,
    pub globals: Vec<Global>,
    pub variables: Vec<Variable>,
    pub host_functions: Vec<HostFunction>,
    pub context_item: ContextItem,
    pub(crate) nodes: Vec<Node>,
    pub(crate) contexts: Vec<Arc<StaticContext>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub expr: Expr,
    pub span: Span,
    pub context: u32,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub source: Source,
    /// The target namespace of a library module.
    pub namespace: Option<Symbol>,
    /// The static context at the end of the prolog.
    pub context: Arc<StaticContext>,
    pub imports: Vec<Import>,
    /// Every `declare option`. Those in `ns::OUTPUT` are the output declarations: their names are
    /// checked, their values are not.
    pub options: Vec<OptionDeclaration>,
}

#[derive(Clone, Debug)]
pub struct Import {
    pub namespace: Symbol,
    pub modules: Vec<ModuleId>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct OptionDeclaration {
    pub name: QName,
    pub value: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// None for an inline function.
    pub name: Option<QName>,
    pub kind: FunctionKind,
    pub parameters: Vec<Parameter>,
    /// The declared result type, to which the body's value is converted.
    pub result: Option<SequenceType>,
    pub body: ExprId,
    /// The free variables of the body, sorted. Empty for a declared function.
    pub captures: Vec<VarId>,
    pub annotations: Vec<Annotation>,
    pub private: bool,
    /// The name in a declaration; the `function` keyword of an inline function.
    pub span: Span,
    /// The whole declaration or expression.
    pub extent: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    Declared,
    Inline,
    /// A reference to a built-in function that reads the focus, such as `name#0`.
    Focused,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub var: VarId,
    /// The declared type, to which the argument is converted.
    pub ty: Option<SequenceType>,
}

#[derive(Clone, Debug)]
pub struct Annotation {
    pub name: QName,
    /// Each literal, and where it is written, with its quotes.
    pub values: Vec<(Atomic, Span)>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Global {
    pub name: QName,
    /// The declared type, which the value must match (XPTY0004).
    pub ty: Option<SequenceType>,
    pub external: bool,
    /// The initializer, or an external variable's default. It may depend on the variable itself,
    /// which is XQDY0054 when evaluated.
    pub value: Option<ExprId>,
    pub annotations: Vec<Annotation>,
    pub private: bool,
    /// `$name` in the declaration. Empty for a variable that the host declared.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// None for a variable that normalization made up, such as those of a focus.
    pub name: Option<QName>,
    /// `$name` where it is bound; for a focus, the expression that it ranges over.
    pub span: Span,
    /// How many expressions read it.
    pub uses: u32,
}

/// What the modules declare about the initial context item.
#[derive(Clone, Debug, Default)]
pub struct ContextItem {
    /// The item must match them all (XPTY0004).
    pub types: Vec<(ItemType, Span)>,
    /// The value, or the default: exactly one item (XPTY0004).
    pub value: Option<ExprId>,
    /// `value` holds even if the host supplies an item.
    pub fixed: bool,
}

impl ModuleId {
    pub const MAIN: ModuleId = ModuleId(0);
}

impl Program {
    /// One more than the largest [`ExprId`], for side tables.
    pub fn expr_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn expr_ids(&self) -> impl Iterator<Item = ExprId> + use<> {
        (0..self.nodes.len() as u32).map(ExprId)
    }

    pub fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<> {
        (0..self.functions.len() as u32).map(FunctionId)
    }

    pub fn global_ids(&self) -> impl Iterator<Item = GlobalId> + use<> {
        (0..self.globals.len() as u32).map(GlobalId)
    }

    pub fn span(&self, id: ExprId) -> Span {
        self.nodes[id.index()].span
    }

    pub fn static_context(&self, id: ExprId) -> &Arc<StaticContext> {
        &self.contexts[self.nodes[id.index()].context as usize]
    }

    pub fn source(&self, span: Span) -> &Source {
        &self[span.module].source
    }

    /// The query text at `span`.
    pub fn text(&self, span: Span) -> &str {
        &self.source(span).text()[span.range()]
    }

    /// Where `span` starts and ends.
    pub fn positions(&self, span: Span) -> (Position, Position) {
        let source = self.source(span);
        (source.position(span.start), source.position(span.end))
    }

    /// Whether `module` can see a declaration made at `span`.
    pub fn is_visible(&self, module: ModuleId, span: Span, private: bool) -> bool {
        let imports = &self[module].imports;
        span.module == module
            || (!private && imports.iter().any(|import| import.modules.contains(&span.module)))
    }

    /// The function of this name and arity in the static context of `module`.
    pub fn find_function(&self, module: ModuleId, name: Name, arity: usize) -> Option<Callee> {
        let declared = self.function_ids().find(|&id| {
            let function = &self[id];
            function.kind == FunctionKind::Declared
                && function.name.is_some_and(|declared| declared.name == name)
                && function.parameters.len() == arity
                && self.is_visible(module, function.span, function.private)
        });
        declared.map(Callee::User).or_else(|| self.find_predefined(name, arity))
    }

    /// A function of the host, a built-in function or a constructor function.
    pub(crate) fn find_predefined(&self, name: Name, arity: usize) -> Option<Callee> {
        let host = |f: &HostFunction| f.name.name == name && f.ty.parameters.len() == arity;
        if let Some(index) = self.host_functions.iter().position(host) {
            return Some(Callee::Host(HostId(index as u32)));
        }
        match CastTarget::named(name) {
            Some(ty) => (arity == 1 && !ty.is_abstract()).then_some(Callee::Constructor(ty)),
            None => Builtin::lookup(name).filter(|f| f.accepts(arity)).map(Callee::Builtin),
        }
    }

    /// Why the program cannot run, if it holds an [`Expr::Unknown`].
    pub fn unsupported(&self) -> Option<StaticError> {
        self.nodes.iter().find_map(|node| match &node.expr {
            Expr::Unknown { what, .. } => Some(StaticError::unsupported(what, node.span)),
            _ => None,
        })
    }
}

impl Index<ExprId> for Program {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.nodes[id.index()].expr
    }
}

macro_rules! tables {
    ($($id:ty => $table:ident: $row:ty,)*) => {$(
        impl Index<$id> for Program {
            type Output = $row;

            fn index(&self, id: $id) -> &$row {
                &self.$table[id.index()]
            }
        }
    )*};
}

tables! {
    VarId => variables: Variable,
    GlobalId => globals: Global,
    FunctionId => functions: Function,
    HostId => host_functions: HostFunction,
    ModuleId => modules: Module,
}
