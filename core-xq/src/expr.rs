//! The core language: XQH+ (section 5.1 of the core-calculus paper) grown to all of XQuery 3.1.
//!
//! What normalization guarantees:
//! - The expressions form a tree: an [`ExprId`] has one parent. It can be thousands of levels deep
//!   (`a or b or ...`), so a recursive walk needs `stacker`.
//! - Each [`VarId`] has one binder, so there is no shadowing.
//! - The focus is explicit. `.`, `position()` and `last()` are variables bound by a [`Focus`], and
//!   no call reads the focus: `string()` is `string($dot)`.
//! - Navigation is [`Expr::Root`], [`Expr::Step`] and [`Expr::Path`], and nothing else.
//! - Atomization, effective boolean values and function conversion stay implicit in the operators
//!   and calls that apply them.
//! - A type declared on a local variable is an [`Expr::Treat`] around its value.
//! - `||` and string constructors are calls of `fn:concat`, `=>` is a call, and `ordered`,
//!   `unordered`, pragmas and parentheses are gone.

use xqc_xdm::{ArithmeticOp, Atomic, CompareOp, QName, Symbol};

use crate::builtins::Builtin;
use crate::source::Span;
use crate::types::{Axis, CastTarget, NameTest, NodeTest, SequenceType};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// An expression of a [`Program`](crate::Program).
    ExprId,
    /// A local variable: a parameter, a clause's variable or part of a focus.
    VarId,
    /// A variable declared in a prolog or by the host.
    GlobalId,
    /// A declared or inline function.
    FunctionId,
    /// A function of the host, by its position in [`Options::host_functions`](crate::Options).
    HostId,
    /// A module, and so a source text.
    ModuleId,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Literal(Atomic),
    /// `a, b, c`; with no operand, `()`.
    Sequence(Vec<ExprId>),
    Var(VarId),
    Global(GlobalId),
    /// The initial context item, which is the same everywhere. XPDY0002 if the run has none.
    ContextItem,
    /// The focus, read in a function body. XPDY0002 when evaluated.
    AbsentFocus,

    /// A leading `/`: the root of the operand, which is the context item. XPTY0020 unless that is
    /// a node, and XPDY0050 unless its root is a document.
    Root(ExprId),
    Step(Step),
    /// `left/right`. It nests to the left, and `a//b` is `(a/descendant-or-self::node())/b`.
    /// XPTY0019 unless `left` gives nodes. Nodes come out in document order without duplicates,
    /// other items as they are, and a mixture is XPTY0018.
    Path {
        left: ExprId,
        focus: Focus,
        right: ExprId,
    },
    /// `left ! right`
    SimpleMap {
        left: ExprId,
        focus: Focus,
        right: ExprId,
    },
    /// A predicate on something other than an axis step.
    Filter {
        input: ExprId,
        predicate: Predicate,
    },
    Set(SetOp, ExprId, ExprId),

    Flwor {
        clauses: Vec<Clause>,
        body: ExprId,
    },
    /// `some` or `every` with one binding; several nest.
    Quantified {
        every: bool,
        var: VarId,
        input: ExprId,
        test: ExprId,
    },
    If {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    Switch {
        operand: ExprId,
        cases: Vec<SwitchCase>,
        default: ExprId,
    },
    /// The default case has no types.
    Typeswitch {
        operand: ExprId,
        cases: Vec<TypeCase>,
        default: TypeCase,
    },
    Try {
        body: ExprId,
        catches: Vec<Catch>,
    },

    And(ExprId, ExprId),
    Or(ExprId, ExprId),
    /// `eq`, `lt`, ...
    ValueCompare(CompareOp, ExprId, ExprId),
    /// `=`, `<`, ...
    GeneralCompare(CompareOp, ExprId, ExprId),
    NodeCompare(NodeOp, ExprId, ExprId),
    Arithmetic(ArithmeticOp, ExprId, ExprId),
    /// Unary `-`, or unary `+`, which still converts its operand to a number.
    Unary {
        negate: bool,
        operand: ExprId,
    },
    Range(ExprId, ExprId),

    InstanceOf(ExprId, SequenceType),
    /// The operand, which must match the type as it is. XPDY0050 if not, or XPTY0004 where the type
    /// was declared on `variable`.
    Treat {
        operand: ExprId,
        ty: SequenceType,
        variable: Option<VarId>,
    },
    /// Also a call of a constructor function, which is `optional`.
    Cast {
        operand: ExprId,
        target: CastTarget,
        optional: bool,
    },
    Castable {
        operand: ExprId,
        target: CastTarget,
        optional: bool,
    },

    /// A static call. The callee is never [`Callee::Constructor`].
    Call {
        callee: Callee,
        arguments: Vec<ExprId>,
    },
    /// `name#arity`, for a function that does not read the focus. One that does is a named
    /// [`Expr::Closure`].
    FunctionRef {
        callee: Callee,
        arity: usize,
    },
    /// An inline function, closed over its [`captures`](crate::Function::captures).
    Closure(FunctionId),
    DynamicCall {
        function: ExprId,
        arguments: Vec<ExprId>,
    },
    /// `None` is the placeholder `?`.
    PartialApply {
        function: ExprId,
        arguments: Vec<Option<ExprId>>,
    },
    /// `fn:function-lookup`. The answer is the [`Expr::Closure`] of the function in `focused` with
    /// that name and arity, or else the [`Expr::FunctionRef`] of what
    /// [`Program::find_function`](crate::Program::find_function) finds.
    FunctionLookup {
        name: ExprId,
        arity: ExprId,
        focused: Vec<FunctionId>,
    },

    /// `map { key: value }`
    Map(Vec<(ExprId, ExprId)>),
    /// `[a, b]`: a member per operand.
    SquareArray(Vec<ExprId>),
    /// `array { a }`: a member per item.
    CurlyArray(ExprId),
    /// `input?key`, or `input?*` with no key.
    Lookup {
        input: ExprId,
        key: Option<ExprId>,
    },

    Document(ExprId),
    Element(Element),
    /// Each part is atomized and joined with spaces, and the parts are concatenated.
    Attribute {
        name: NodeName,
        value: Vec<ExprId>,
    },
    Text(ExprId),
    Comment(ExprId),
    /// A fixed target is a string literal.
    ProcessingInstruction {
        target: ExprId,
        content: ExprId,
    },
    /// A fixed prefix is a string literal.
    Namespace {
        prefix: ExprId,
        uri: ExprId,
    },

    /// A value that nothing is known about: a vendor's function or variable, or Update Facility or
    /// Full Text syntax. The operands can be checked. A program that holds one cannot run: see
    /// [`Program::unsupported`](crate::Program::unsupported).
    Unknown {
        what: String,
        operands: Vec<ExprId>,
    },
    /// Stands for an expression with a static error, which is already reported. Nothing that follows
    /// from it should be. The operands can be checked.
    Invalid(Vec<ExprId>),
}

/// The variables for `.`, `position()` and `last()`. The last two exist only where they are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Focus {
    pub item: VarId,
    pub position: Option<VarId>,
    pub size: Option<VarId>,
}

/// An axis step from one node. The result is in document order.
#[derive(Clone, Debug)]
pub struct Step {
    /// The context item: a [`Expr::Var`], [`Expr::ContextItem`] or [`Expr::AbsentFocus`].
    /// XPTY0020 unless it is a node.
    pub input: ExprId,
    pub axis: Axis,
    pub test: NodeTest,
    /// Where the test is written, without axis or predicates. For `//` and `..`, that token.
    pub test_span: Span,
    /// Positions count along the axis.
    pub predicates: Vec<Predicate>,
}

/// `[test]`. A numeric `test` is compared with the position, whether or not `focus` names it.
#[derive(Clone, Copy, Debug)]
pub struct Predicate {
    pub focus: Focus,
    pub test: ExprId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    User(FunctionId),
    Builtin(Builtin),
    Host(HostId),
    /// `xs:integer#1` and the like.
    Constructor(CastTarget),
}

#[derive(Clone, Debug)]
pub enum Clause {
    For {
        var: VarId,
        position: Option<VarId>,
        allowing_empty: bool,
        input: ExprId,
    },
    Let {
        var: VarId,
        value: ExprId,
    },
    Window(Box<Window>),
    Where(ExprId),
    /// Ends the scope of the FLWOR's earlier variables. `regrouped` pairs each one that is read later
    /// with the variable for its concatenation over the group: (before, after).
    GroupBy {
        keys: Vec<GroupKey>,
        regrouped: Vec<(VarId, VarId)>,
    },
    /// Always stable.
    OrderBy(Vec<OrderKey>),
    Count(VarId),
}

#[derive(Clone, Debug)]
pub struct Window {
    pub sliding: bool,
    pub var: VarId,
    pub input: ExprId,
    pub start: WindowCondition,
    pub end: Option<WindowCondition>,
    pub only_end: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct WindowCondition {
    pub current: Option<VarId>,
    pub position: Option<VarId>,
    pub previous: Option<VarId>,
    pub next: Option<VarId>,
    pub when: ExprId,
}

#[derive(Clone, Debug)]
pub struct GroupKey {
    /// Atomized for each tuple, to at most one item.
    pub key: ExprId,
    /// Bound to the atomized key in each group.
    pub var: VarId,
    /// An absolute URI, where the clause names one.
    pub collation: Option<String>,
}

#[derive(Clone, Debug)]
pub struct OrderKey {
    pub key: ExprId,
    pub descending: bool,
    /// The module's default is already applied.
    pub empty_greatest: bool,
    /// An absolute URI, where the clause names one.
    pub collation: Option<String>,
}

#[derive(Clone, Debug)]
pub struct SwitchCase {
    pub values: Vec<ExprId>,
    pub body: ExprId,
}

#[derive(Clone, Debug)]
pub struct TypeCase {
    pub types: Vec<SequenceType>,
    pub var: Option<VarId>,
    pub body: ExprId,
    /// From `case` or `default` to the last type.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Catch {
    pub tests: Vec<NameTest>,
    /// The `$err:` variables that the body reads.
    pub variables: Vec<(ErrorField, VarId)>,
    pub body: ExprId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorField {
    Code,
    Description,
    Value,
    Module,
    LineNumber,
    ColumnNumber,
    Additional,
}

/// A direct or computed element constructor.
#[derive(Clone, Debug)]
pub struct Element {
    pub name: NodeName,
    /// (prefix, URI) of the namespace declaration attributes on this constructor and on the direct
    /// constructors around it, one per prefix. An empty URI undeclares the default namespace.
    pub namespaces: Vec<(Symbol, Symbol)>,
    /// Each part is an enclosed expression: adjacent atomic values are joined with spaces within a
    /// part only. Direct attributes come first, as [`Expr::Attribute`]; literal text is a string
    /// literal.
    pub content: Vec<ExprId>,
    /// Written directly in its parent's content, without braces, so that `copy-namespaces` does not
    /// apply to it.
    pub nested: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum NodeName {
    Fixed(QName),
    /// A string is resolved in the constructor's [`StaticContext`](crate::StaticContext).
    Computed(ExprId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SetOp {
    Union,
    Intersect,
    Except,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeOp {
    Is,
    Precedes,
    Follows,
}

impl Focus {
    pub fn variables(self) -> impl Iterator<Item = VarId> {
        [Some(self.item), self.position, self.size].into_iter().flatten()
    }
}

impl WindowCondition {
    pub fn variables(self) -> impl Iterator<Item = VarId> {
        [self.current, self.position, self.previous, self.next].into_iter().flatten()
    }
}
