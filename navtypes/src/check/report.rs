//! What typing finds, as data.

use rustc_hash::FxHashMap;
use xqc_core::{Axis, Callee, CastTarget, ExprId, FunctionId, GlobalId, SequenceType, Span, VarId};
use xqc_xdm::{ErrorCode, Name};

use crate::calculus::TermId;
use crate::types::{CallError, Item, Signature, Type};

pub struct Analysis {
    /// The type of the query body.
    pub result: Option<Type>,
    pub suspects: Vec<Suspect>,
    pub dead: Vec<Dead>,
    pub breaches: Vec<Breach>,
    /// The budget ran out, so the analysis proves nothing.
    pub exhausted: bool,
    /// Documents that lead the query into each of its branches and loops.
    pub coverage: Vec<Wish>,
    /// The axis of each step, and the nodes that it starts from.
    pub steps: FxHashMap<ExprId, (Axis, Vec<Item>)>,
    /// Every type that each term was found to have, by [`TermId`].
    pub terms: Vec<Vec<Type>>,
    pub variables: FxHashMap<VarId, Vec<Type>>,
    pub globals: FxHashMap<GlobalId, Type>,
}

/// A place where the query may raise an error.
#[derive(Clone, Debug)]
pub struct Suspect {
    pub term: TermId,
    pub expr: ExprId,
    /// It fails whenever it is evaluated.
    pub certain: bool,
    /// The query body can reach it, or it is in a library's public function.
    pub reachable: bool,
    pub failures: Vec<Failure>,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub code: ErrorCode,
    pub problem: Problem,
    pub role: Role,
    /// The operand at fault, where one expression gives it.
    pub operand: Option<ExprId>,
    /// The type of that operand.
    pub found: Type,
    pub expected: Option<SequenceType>,
    pub wishes: Vec<Wish>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Problem {
    Empty,
    Several,
    /// These items are not of the expected type.
    WrongType(Item),
    /// The text of these items is not a value of the target.
    NotCastable(Item, CastTarget),
    NotAtomizable,
    NoTruthValue,
    /// The operator does not apply to this operand together with one of the other type.
    Incompatible(Item, Item),
    /// These values cannot be summed or put in order.
    Unordered(Item),
    NodesAmongValues,
    RootNotDocument,
    NoFocus,
    AttributeAfterContent,
    DuplicateAttribute(Option<Name>),
    /// These items cannot be the content of the node.
    BadContent(Item),
    WrongArity(usize),
    /// Nothing is known of the function that is called.
    UnknownFunction,
    /// The options are not known well enough to be checked.
    UnknownOptions,
}

/// What a value is to the term that needs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Operand,
    /// By position, from 0. The callee is unknown for a function item that has no declaration.
    Argument(Option<Callee>, usize),
    Result(Option<FunctionId>),
    Name,
    Key,
    /// The value of an entry in a map of options.
    Option(&'static str),
}

/// Nodes to ask of a document, the most important first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Wish(pub Vec<Item>);

/// Something that is evaluated, and never selects anything or is never taken.
#[derive(Clone, Debug)]
pub enum Dead {
    Step(ExprId),
    /// The test of a predicate, and the type of what it filters.
    Predicate(ExprId, Type),
    /// A branch of a `match` by position, the expression that it comes from and its input.
    Branch {
        expr: ExprId,
        index: usize,
        operand: ExprId,
        input: Type,
    },
    /// One of several values of a `switch` case, and the type of the operand.
    Value(ExprId, Type),
}

/// A place that does not agree with a `%xqc:type` signature.
#[derive(Clone, Debug)]
pub struct Breach {
    pub span: Span,
    pub signature: Span,
    pub kind: BreachKind,
}

#[derive(Clone, Debug)]
pub enum BreachKind {
    /// The signature or a definition cannot be read.
    Malformed(String),
    /// The signature allows a value that the declared XQuery type does not.
    Loosens {
        role: Role,
        written: Type,
        declared: SequenceType,
    },
    /// The body is not proved to give the result of this arrow.
    Result {
        function: FunctionId,
        arrow: Signature,
        found: Type,
    },
    Value {
        global: GlobalId,
        expected: Type,
        found: Type,
    },
    Call {
        function: FunctionId,
        arguments: Vec<Type>,
        error: CallError,
    },
    /// A body calls a function of this type outside its domain.
    Callback {
        callee: Item,
        arguments: Vec<Type>,
    },
}

impl Problem {
    pub(super) fn is_like(&self, other: &Problem) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }
}
