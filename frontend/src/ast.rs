//! The syntax tree. Names are as written, and literals have their references expanded.

/// A byte range of the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end.max(self.start) }
    }
}

#[derive(Debug, Default)]
pub struct Module {
    pub version: Option<Text>,
    pub encoding: Option<Text>,
    /// The prefix and namespace of a library module.
    pub header: Option<(Text, Text)>,
    pub prolog: Vec<Declaration>,
    pub body: Option<Expr>,
}

/// A string literal's value, or a name without a prefix.
#[derive(Clone, Debug, Default)]
pub struct Text {
    pub value: String,
    pub span: Span,
}

/// `local`, `prefix:local` or `Q{uri}local`. The local part is empty in unfinished code.
#[derive(Clone, Debug, Default)]
pub struct Name {
    pub qualifier: Qualifier,
    pub local: String,
    /// That of a variable's name includes the `$`.
    pub span: Span,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Qualifier {
    #[default]
    None,
    Prefix(String),
    Uri(String),
}

#[derive(Debug)]
pub struct Declaration {
    pub kind: DeclarationKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum DeclarationKind {
    Namespace {
        prefix: Text,
        uri: Text,
    },
    DefaultElementNamespace(Text),
    DefaultFunctionNamespace(Text),
    DefaultCollation(Text),
    BaseUri(Text),
    BoundarySpace {
        preserve: bool,
    },
    Construction {
        preserve: bool,
    },
    Ordering,
    EmptyOrder {
        greatest: bool,
    },
    CopyNamespaces {
        preserve: bool,
        inherit: bool,
    },
    DecimalFormat {
        name: Option<Name>,
        properties: Vec<(Text, Text)>,
    },
    ImportModule(Import),
    ImportSchema(Import),
    ContextItem {
        ty: Option<ItemType>,
        external: bool,
        value: Option<Expr>,
    },
    Variable(VariableDeclaration),
    Function(Name, Function),
    Option {
        name: Name,
        value: Text,
    },
    /// A setter that is not XQuery 3.1.
    Extension(Extension),
}

#[derive(Debug)]
pub struct Import {
    pub prefix: Option<Text>,
    pub uri: Text,
    pub locations: Vec<Text>,
}

#[derive(Debug)]
pub struct VariableDeclaration {
    pub annotations: Vec<Annotation>,
    pub variable: Variable,
    pub external: bool,
    pub value: Option<Expr>,
}

#[derive(Debug)]
pub struct Function {
    pub annotations: Vec<Annotation>,
    pub parameters: Vec<Variable>,
    pub result: Option<SequenceType>,
    /// None if it is `external`.
    pub body: Option<Expr>,
}

#[derive(Debug)]
pub struct Annotation {
    pub name: Name,
    pub values: Vec<(Literal, Span)>,
    /// Written as a bare keyword: `declare updating function`, `declare private function`.
    pub keyword: bool,
    pub span: Span,
}

/// A variable where it is bound.
#[derive(Debug)]
pub struct Variable {
    pub name: Name,
    pub ty: Option<SequenceType>,
}

/// Syntax from outside XQuery 3.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    Update,
    FullText,
    ExistUpdate,
    BaseXUpdate,
    /// `otherwise`, `?:` and `?? !!`
    BaseXOperator,
    MarkLogic,
}

#[derive(Debug)]
pub enum Literal {
    String(String),
    Integer(String),
    Decimal(String),
    Double(String),
}

#[derive(Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub enum ExprKind {
    /// Where unfinished code lacks an expression.
    #[default]
    Absent,
    Literal(Literal),
    Variable(Name),
    ContextItem,
    Sequence(Vec<Expr>),
    /// `(a)`, `ordered { a }` or `unordered { a }`
    Group(Expr),

    /// A leading `/`.
    Root,
    /// Two or more steps, with `//` spelled out.
    Path(Vec<Expr>),
    Step(Step),
    Filter(Expr, Expr),
    /// `input?key`. With no input it is unary, and with no key it is `?*`.
    Lookup {
        input: Option<Expr>,
        key: Option<Expr>,
    },

    Binary(Operator, Expr, Expr),
    Unary {
        negate: bool,
        operand: Expr,
    },
    InstanceOf(Expr, SequenceType),
    Treat(Expr, SequenceType),
    Cast {
        operand: Expr,
        ty: Name,
        optional: bool,
        test_only: bool,
    },

    Flwor(Vec<Clause>, Expr),
    Quantified {
        every: bool,
        bindings: Vec<(Variable, Expr)>,
        test: Expr,
    },
    /// Only BaseX allows no `else`.
    If {
        condition: Expr,
        then: Expr,
        otherwise: Option<Expr>,
    },
    Switch {
        operand: Expr,
        cases: Vec<(Vec<Expr>, Expr)>,
        default: Expr,
    },
    Typeswitch {
        operand: Expr,
        cases: Vec<TypeCase>,
        default: TypeCase,
    },
    Try(Expr, Vec<Catch>),

    /// Also `a => f()`. `None` is the placeholder `?`.
    Call(Name, Vec<Option<Expr>>),
    DynamicCall(Expr, Vec<Option<Expr>>),
    FunctionRef {
        name: Name,
        arity: String,
    },
    /// The span is that of the keyword.
    Function(Span, Function),

    Map(Vec<(Expr, Expr)>),
    SquareArray(Vec<Expr>),
    CurlyArray(Expr),
    StringConstructor(Vec<Content>),

    DirectElement(DirectElement),
    Document(Expr),
    Element(NodeName, Expr),
    Attribute(NodeName, Expr),
    Namespace(NodeName, Expr),
    ProcessingInstruction(NodeName, Expr),
    Text(Expr),
    Comment(Expr),

    Validate(Expr),
    Pragmas(Vec<Name>, Option<Expr>),
    /// The operands of an expression that is not XQuery 3.1.
    Extension(Extension, Vec<Expr>),
    /// `copy $a := b modify c return d`
    Copy {
        bindings: Vec<(Variable, Expr)>,
        modify: Expr,
        result: Expr,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Value(Comparison),
    General(Comparison),
    Is,
    Precedes,
    Follows,
    Concat,
    Range,
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
    Union,
    Intersect,
    Except,
    SimpleMap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Debug)]
pub struct Step {
    /// None where the test implies it.
    pub axis: Option<&'static str>,
    pub test: NodeTest,
    pub test_span: Span,
    pub predicates: Vec<Expr>,
}

#[derive(Debug)]
pub enum NodeTest {
    Name(NameTest),
    Kind(KindTest),
}

#[derive(Debug)]
pub enum NameTest {
    Any,
    Name(Name),
    /// `prefix:*` or `Q{uri}*`
    Namespace(Qualifier, Span),
    Local(String),
}

#[derive(Debug)]
pub enum KindTest {
    Any,
    Text,
    Comment,
    Namespace,
    ProcessingInstruction(Option<Text>),
    Document(Option<Box<KindTest>>),
    Element { name: Option<Name>, ty: Option<Name> },
    Attribute { name: Option<Name>, ty: Option<Name> },
    SchemaElement(Name),
    SchemaAttribute(Name),
}

#[derive(Debug)]
pub struct SequenceType {
    /// None for `empty-sequence()`.
    pub item: Option<ItemType>,
    /// `?`, `*` or `+`
    pub occurrence: Option<char>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ItemType {
    Item,
    Atomic(Name),
    Kind(KindTest),
    /// With no signature, `function(*)`. The signature's last type is the result.
    Function(Vec<Annotation>, Option<Vec<SequenceType>>),
    Map(Option<(Name, Box<SequenceType>)>),
    Array(Option<Box<SequenceType>>),
    Extension(Extension, Span),
}

#[derive(Debug)]
pub enum Clause {
    For { variable: Variable, allowing_empty: bool, position: Option<Name>, input: Expr },
    Let(Variable, Expr),
    Window(Box<Window>),
    Where(Expr),
    GroupBy(Vec<Grouping>),
    OrderBy(Vec<Ordering>),
    Count(Name),
}

#[derive(Debug)]
pub struct Window {
    pub sliding: bool,
    pub variable: Variable,
    pub input: Expr,
    pub start: WindowCondition,
    pub end: Option<WindowCondition>,
}

#[derive(Debug)]
pub struct WindowCondition {
    pub only: bool,
    /// The current item, its position, the previous item and the next.
    pub variables: [Option<Name>; 4],
    pub when: Expr,
}

#[derive(Debug)]
pub struct Grouping {
    pub variable: Variable,
    pub value: Option<Expr>,
    pub collation: Option<Text>,
}

#[derive(Debug)]
pub struct Ordering {
    pub key: Expr,
    pub descending: bool,
    pub empty_greatest: Option<bool>,
    pub collation: Option<Text>,
}

#[derive(Debug)]
pub struct TypeCase {
    pub variable: Option<Name>,
    pub types: Vec<SequenceType>,
    pub body: Expr,
    /// From `case` or `default` to the last type.
    pub span: Span,
}

#[derive(Debug)]
pub struct Catch {
    pub tests: Vec<NameTest>,
    /// MarkLogic's `catch ($error)`.
    pub variable: Option<Name>,
    pub body: Expr,
}

#[derive(Debug)]
pub enum NodeName {
    Fixed(Name),
    Computed(Expr),
}

#[derive(Debug)]
pub struct DirectElement {
    pub name: Name,
    pub attributes: Vec<DirectAttribute>,
    pub content: Vec<Content>,
}

#[derive(Debug)]
pub struct DirectAttribute {
    pub name: Name,
    pub value: Vec<Content>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Content {
    Text(Text),
    /// White space between tags and braces, which `declare boundary-space` keeps or drops.
    BoundarySpace(Text),
    Enclosed(Expr),
    /// A direct constructor written without braces.
    Nested(Expr),
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind: Box::new(kind), span }
    }
}

/// A chain of operators nests as deep as it is long.
impl Drop for Expr {
    fn drop(&mut self) {
        crate::descend(|| drop(std::mem::take(&mut *self.kind)));
    }
}
