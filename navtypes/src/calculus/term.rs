//! Terms, patterns and operators.

use xqc_core::{
    Axis, Callee, CastTarget, ErrorField, ExprId, Focus, FunctionId, GlobalId, NameTest, NodeOp,
    SequenceType, SetOp, VarId, WindowCondition,
};
use xqc_xdm::{ArithmeticOp, Atomic, CompareOp, QName};

use crate::pattern::Formula;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TermId(pub(super) u32);

impl TermId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The value of every term is a sequence.
#[derive(Clone, Debug)]
pub enum Term {
    Constant(Atomic),
    /// `a @ b`; with no operand, `[]`.
    Concat(Vec<TermId>),
    Variable(Variable),
    /// The first branch whose pattern accepts the input. The last accepts all that is left.
    Match {
        input: TermId,
        branches: Vec<Branch>,
    },
    /// `transform input with x -> body`. With `allowing_empty`, an empty input counts as one turn.
    Transform {
        input: TermId,
        focus: Focus,
        allowing_empty: bool,
        body: TermId,
    },
    /// `transform input with x -> match test with true -> x | _ -> []`, where a numeric test is
    /// compared with the position.
    Filter {
        input: TermId,
        focus: Focus,
        test: TermId,
    },
    Navigate(Box<Navigation>),
    Apply(Operator, Vec<TermId>),
    Try {
        body: TermId,
        handlers: Vec<Handler>,
    },
    /// A transform over the windows of its input.
    Windows(Box<Windows>),
    /// A transform over the groups of `tuples`, whose items come from `tuple`. Its first `keys`
    /// fields tell groups apart, and `variables` names every field.
    Groups {
        tuples: TermId,
        tuple: TermId,
        keys: usize,
        variables: Vec<VarId>,
        body: TermId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Local(VarId),
    Global(GlobalId),
    /// The initial context item.
    Input,
}

/// `transform input with axis{x | formula} -> x`, in document order and without duplicates.
#[derive(Clone, Debug)]
pub struct Navigation {
    pub input: TermId,
    pub axis: Axis,
    pub formula: Formula,
    pub source: Source,
}

/// What a query wrote for an axis pattern, so that a finding can point at the part at fault.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// One step, and the formula is its node test.
    Step(ExprId),
    /// Several steps and predicates. `parts` gives the same nodes from one input node in `focus`.
    Parts { focus: Variable, parts: TermId },
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub pattern: Pattern,
    /// `x & pattern`
    pub capture: Option<VarId>,
    pub body: TermId,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    Any,
    True,
    /// A union of types.
    Types(Vec<SequenceType>),
    /// A union of singleton types: one for the value of each term.
    Values(Vec<TermId>),
}

#[derive(Clone, Debug)]
pub struct Handler {
    pub tests: Vec<NameTest>,
    pub variables: Vec<(ErrorField, VarId)>,
    pub body: TermId,
}

#[derive(Clone, Debug)]
pub struct Windows {
    pub input: TermId,
    pub var: VarId,
    /// The start condition and any end condition, each with its test as a term.
    pub conditions: Vec<(WindowCondition, TermId)>,
    pub body: TermId,
}

/// Each converts its operands as XQuery's operator of that name does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// The effective boolean value.
    Truth,
    /// The operand, which must be nodes.
    Nodes,
    /// Sorts nodes and drops duplicates. Other items stay as they are, and may not be among nodes.
    DocumentOrder,
    Root,
    Set(SetOp),
    /// The items from position `start` to position `end`.
    Slice {
        start: u32,
        end: Option<u32>,
    },
    Last,
    Reverse,

    ValueCompare(CompareOp),
    GeneralCompare(CompareOp),
    NodeCompare(NodeOp),
    Arithmetic(ArithmeticOp),
    Unary {
        negate: bool,
    },
    Range,
    Cast {
        target: CastTarget,
        optional: bool,
    },
    Castable {
        target: CastTarget,
        optional: bool,
    },
    /// The operand, which must match the type as it is.
    Treat {
        ty: SequenceType,
        declared: Option<Variable>,
    },
    /// Converts a function's result to its declared type.
    Return(FunctionId),

    /// Atomizes a key of `order by`, `group by` or `switch`, which has at most one value.
    Key,
    /// One item that holds the operands.
    Tuple,
    /// Sorts items made by `tuple` on all their fields but the last, and gives the last ones.
    Sort {
        tuple: TermId,
    },
    /// The number of this turn of the transforms around it.
    Ordinal,

    Call(Callee),
    Reference(Callee, usize),
    /// `μ(x).body`, with the free variables of its body.
    Function(FunctionId),
    /// The function, then its arguments.
    Application,
    /// The function, then the arguments that are given, which are those marked `true`.
    Partial(Vec<bool>),
    FunctionLookup,

    /// Keys and values in turn.
    Map,
    SquareArray,
    CurlyArray,
    /// The containers, then the keys unless all are wanted.
    Lookup,

    Document,
    /// With no fixed name, the first operand is the name.
    Element(Option<QName>),
    Attribute(Option<QName>),
    Text,
    Comment,
    ProcessingInstruction,
    Namespace,

    /// `Ω`
    Fail,
    /// Nothing is known of its value.
    Unknown,
}
