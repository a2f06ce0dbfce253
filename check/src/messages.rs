//! The words for a failure: what needs a value, what it needs, what it gets, and what to try.

use xqc_core::{Builtin, Callee, CastTarget, Expr, ExprId, FunctionId, ItemType, NodeOp, SetOp};
use xqc_navtypes::calculus::{Calculus, Operator, Term, Variable};
use xqc_navtypes::check::{Failure, Problem, Role, Suspect};
use xqc_navtypes::types::{Item, Kinds, Type};
use xqc_xdm::{AtomicType, ErrorCode};

use crate::words::Words;
use crate::{Finding, Kind};

/// The parts of one message.
struct Parts<'a> {
    /// What needs the value, such as "`upper-case`".
    who: String,
    /// The value, such as "`$book/author`".
    what: String,
    /// Its text, where that can stand as an operand.
    text: Option<&'a str>,
    is_certain: bool,
    operator: Option<&'a Operator>,
}

impl Words<'_> {
    pub fn failure(
        &self,
        calculus: &Calculus,
        suspect: &Suspect,
        failure: &Failure,
        kind: Kind,
    ) -> Finding {
        let (program, site) = (self.program, self.program.span(suspect.expr));
        let operator = if let Term::Apply(operator, _) = &calculus[suspect.term] {
            Some(operator)
        } else {
            None
        };
        let operand = failure.operand.map(|it| program.span(it));
        let what = match (failure.role, operand.and_then(|span| self.quoted(span))) {
            (Role::Result(None), _) => "the function's result".into(),
            (Role::Option(_), _) => "its value".into(),
            (_, Some(quoted)) => quoted,
            (Role::Argument(..), None) => "the argument".into(),
            (_, None) => "this value".into(),
        };
        let is_simple = |it: &ExprId| {
            matches!(
                program[*it],
                Expr::Path { .. }
                    | Expr::Step(_)
                    | Expr::Var(_)
                    | Expr::Global(_)
                    | Expr::Call { .. }
                    | Expr::Filter { .. }
            )
        };
        let text = failure
            .operand
            .filter(is_simple)
            .map(|it| program.text(program.span(it)))
            .filter(|_| what.starts_with('`'));
        let is_certain = kind == Kind::TypeError && suspect.failures.len() == 1;
        let parts = Parts {
            who: self.consumer(suspect.expr, operator, failure),
            what,
            text,
            is_certain,
            operator,
        };
        let is_binary = matches!(failure.problem, Problem::Incompatible(..));
        let span = operand
            .filter(|&it| !is_binary && site.contains(it) && self.is_on_same_line(it, site))
            .unwrap_or(site);
        let mut finding = Finding::new(kind, span, self.headline(&parts, failure));
        finding.code = Some(failure.code);
        finding.hint = match kind {
            Kind::SplitText => Some("this happens only if a comment or processing instruction splits a text node; `string()` of the element reads all its text".into()),
            _ => self.hint(&parts, failure),
        };
        let found = (failure.found != Type::NONE && !is_binary)
            .then(|| format!("found {}", self.ty(failure.found)));
        let label = found.map(|found| {
            failure.expected.iter().map(|ty| format!("expected `{ty}`, ")).chain([found]).collect()
        });
        match operand.filter(|&it| it != span && !is_binary) {
            Some(operand) => finding.related.extend(label.map(|label| (operand, label))),
            None => finding.label = label,
        }
        match failure.role {
            Role::Argument(Some(Callee::User(id)), index) if failure.expected.is_some() => {
                finding.related.push((
                    program[program[id].parameters[index].var].span,
                    "the parameter is declared here".into(),
                ));
            }
            Role::Result(Some(id)) if !self.is_on_same_line(program[id].span, span) => {
                finding.related.push((program[id].span, "the result type is declared here".into()));
            }
            _ => {}
        }
        finding
    }

    /// Says that a finding in a library module rests on the declared types of a function's parameters.
    pub fn note_declared_types(&self, suspect: &Suspect, finding: &mut Finding) {
        let span = self.program.span(suspect.expr);
        let function =
            self.program.functions.iter().find(|it| it.name.is_some() && it.extent.contains(span));
        if let Some(function) = function.filter(|it| !it.parameters.is_empty() && !it.private) {
            finding
                .related
                .push((function.span, "checked for any arguments of the declared types".into()));
        }
    }

    fn function(&self, id: FunctionId) -> String {
        self.program[id].name.map_or("the function".into(), |name| format!("`{name}`"))
    }

    /// What needs the value.
    fn consumer(&self, site: ExprId, operator: Option<&Operator>, failure: &Failure) -> String {
        use Operator::*;
        let program = self.program;
        match failure.role {
            Role::Argument(Some(Callee::Builtin(Builtin::Concat)), _)
                if !program.text(program.span(site)).contains("concat") =>
            {
                return "`||`".into();
            }
            Role::Argument(Some(Callee::Builtin(builtin)), _) => return format!("`{builtin}`"),
            Role::Argument(Some(Callee::User(id)), _) => return self.function(id),
            Role::Argument(Some(Callee::Host(id)), _) => return format!("`{}`", program[id].name),
            Role::Argument(Some(Callee::Constructor(target)), _) => return format!("`{target}`"),
            Role::Argument(None, _) => return "the function".into(),
            Role::Result(Some(id)) => return format!("the result of {}", self.function(id)),
            Role::Option(name) => return format!("the option `{name}`"),
            Role::Name => return "a computed name".into(),
            Role::Key if operator != Some(&Key) => return "a key".into(),
            _ => {}
        }
        let word = match operator {
            None if matches!(failure.code, ErrorCode::XPTY0019 | ErrorCode::XPTY0020) => {
                return "a path step".into();
            }
            None | Some(Truth) => return "a condition".into(),
            Some(Nodes | DocumentOrder | Root) => return "a path step".into(),
            Some(Key) => return self.key_clause(site).into(),
            Some(Treat { declared: Some(variable), .. }) => {
                return match *variable {
                    Variable::Local(var) => {
                        program[var].name.map_or("the variable".into(), |name| format!("`${name}`"))
                    }
                    Variable::Global(global) => format!("`${}`", program[global].name),
                    Variable::Input => "the context item".into(),
                };
            }
            Some(Treat { .. }) => "treat as".into(),
            Some(Cast { target, .. }) if program.text(program.span(site)).ends_with(')') => {
                target.to_string()
            }
            Some(Cast { target, .. }) => format!("cast as {target}"),
            Some(Castable { .. }) => "castable as".into(),
            Some(ValueCompare(op)) => op.keyword().into(),
            Some(GeneralCompare(op)) => op.symbol().into(),
            Some(Arithmetic(op)) => op.symbol().into(),
            Some(Unary { negate }) => if *negate { "-" } else { "+" }.into(),
            Some(NodeCompare(NodeOp::Is)) => "is".into(),
            Some(NodeCompare(op)) => if *op == NodeOp::Precedes { "<<" } else { ">>" }.into(),
            Some(Set(SetOp::Union)) => "|".into(),
            Some(Set(op)) => if *op == SetOp::Except { "except" } else { "intersect" }.into(),
            Some(Range) => "to".into(),
            Some(Lookup) => "?".into(),
            Some(Element(Some(name))) => format!("<{name}>"),
            Some(Call(Callee::Builtin(builtin))) => builtin.to_string(),
            Some(&Call(Callee::User(id))) => return self.function(id),
            Some(Application | Partial(_) | Call(_)) => return "a call".into(),
            Some(_) => return "this constructor".into(),
        };
        format!("`{word}`")
    }

    fn key_clause(&self, key: ExprId) -> &'static str {
        use xqc_core::Clause::{GroupBy, OrderBy};
        let clauses = self.program.expr_ids().filter_map(|id| match &self.program[id] {
            Expr::Flwor { clauses, .. } => Some(clauses),
            _ => None,
        });
        let named = clauses.flatten().find_map(|clause| match clause {
            OrderBy(keys) if keys.iter().any(|it| it.key == key) => Some("`order by`"),
            GroupBy { keys, .. } if keys.iter().any(|it| it.key == key) => Some("`group by`"),
            _ => None,
        });
        named.unwrap_or("`switch`")
    }

    fn headline(&self, parts: &Parts, failure: &Failure) -> String {
        let Parts { who, what, .. } = parts;
        let pick = |always: &'static str, maybe: &'static str| {
            if parts.is_certain { always } else { maybe }
        };
        let is = pick("is", "may be");
        match &failure.problem {
            Problem::Empty => {
                format!("{who} needs a value, but {what} {} empty", pick("is always", "may be"))
            }
            Problem::Several if failure.code == ErrorCode::FORG0006 => {
                format!("{what} {is} several values, which are neither true nor false")
            }
            Problem::Several => format!("{who} takes at most one item, but {what} {is} several"),
            Problem::WrongType(strays) => {
                let expected = match failure.expected.as_ref().map(|ty| (&ty.item, ty)) {
                    Some((ItemType::Node(xqc_core::NodeTest::Any), _)) => "nodes".into(),
                    Some((ItemType::AnyMap, _)) if parts.operator == Some(&Operator::Lookup) => {
                        "a map or an array".into()
                    }
                    Some((ItemType::Numeric, _)) => "a number".into(),
                    Some((_, ty)) => format!("`{ty}`"),
                    None => "another type".into(),
                };
                format!("{who} needs {expected}, but {what} {is} {}", self.item(*strays))
            }
            Problem::NotCastable(_, target) => {
                let wanted = match target {
                    CastTarget::Numeric | CastTarget::Atomic(AtomicType::Double) => {
                        "a number".into()
                    }
                    _ => format!("a valid `{target}`"),
                };
                format!("{who} needs {wanted}, but {what} {} one", pick("is never", "may not be"))
            }
            Problem::NotAtomizable => {
                format!("{who} needs plain values, but {what} {is} a function, a map or an array")
            }
            Problem::NoTruthValue => {
                format!("{what} {is} {}, which is neither true nor false", self.ty(failure.found))
            }
            Problem::Incompatible(left, right) => {
                let verb = pick("cannot be applied to", "may be given");
                format!(
                    "{who} {verb} {} and {}{}",
                    self.item(*left),
                    self.item(*right),
                    pick("", ", which it cannot take together")
                )
            }
            Problem::Unordered(values) => {
                let verb = if matches!(who.as_str(), "`sum`" | "`avg`") {
                    "added up"
                } else {
                    "put in order"
                };
                format!("{who} {is} given values of {}, which cannot be {verb}", self.item(*values))
            }
            Problem::NodesAmongValues => format!(
                "the last step of a path {} both nodes and other values",
                pick("gives", "may give")
            ),
            Problem::RootNotDocument => format!(
                "`/` needs a document, but the root of this node {} one",
                pick("is never", "may not be")
            ),
            Problem::NoFocus => "there is no context item in a function body".into(),
            Problem::AttributeAfterContent => {
                format!("in {who}, an attribute {} after other content", pick("comes", "may come"))
            }
            Problem::DuplicateAttribute(name) => {
                let name = name.map_or("an attribute".into(), |name| {
                    format!("the attribute `{}`", name.local())
                });
                format!("{who} {is} given {name} twice")
            }
            Problem::BadContent(strays) => {
                format!("{what} {is} {}, which cannot be the content of {who}", self.item(*strays))
            }
            Problem::WrongArity(count) => {
                format!(
                    "{what} {} take {count} argument{}",
                    pick("does not", "may not"),
                    if *count == 1 { "" } else { "s" }
                )
            }
            Problem::UnknownFunction => format!(
                "the function that {what} gives is not known, so its call cannot be checked"
            ),
            Problem::UnknownOptions => {
                format!("the options of {who} are not known well enough to be checked")
            }
        }
    }

    fn hint(&self, parts: &Parts, failure: &Failure) -> Option<String> {
        let (types, text) = (self.types, parts.text.unwrap_or("..."));
        let kinds = types.mentioned_kinds(failure.found);
        Some(match (&failure.problem, parts.operator) {
            _ if failure.found == Type::ANY => "nothing is known of this value; a declared type or a schema would tell".into(),
            (Problem::Empty, Some(Operator::Cast { target, .. })) => format!("`cast as {target}?` allows an empty value"),
            (Problem::Empty, _) => format!("test it first with `if ({text})`, or give a default with `({text}, DEFAULT)[1]`"),
            (Problem::Several, _) if failure.code == ErrorCode::FORG0006 => format!("to ask whether there is any, write `exists({text})`"),
            (Problem::Several, Some(Operator::ValueCompare(op))) => format!("`{}` compares each of several values", op.symbol()),
            (Problem::Several, Some(Operator::Call(callee))) if matches!(failure.role, Role::Argument(_, 0)) && self.is_unary(*callee) => {
                format!("to use the first, write `({text})[1]`; for each in turn, `{text} ! {}(.)`", parts.who.trim_matches('`'))
            }
            (Problem::Several, _) => format!("to use the first, write `({text})[1]`; a `for` takes each in turn"),
            (Problem::NotCastable(values, target), _) => {
                let examples = types.lexical_examples(types.string_value(*values));
                let example = examples.iter().find(|it| !it.trim().is_empty()).or(examples.first())?;
                match parts.is_certain {
                    true => format!("it holds values such as {example:?}"),
                    false => format!("it can be {example:?}; test it first with `{text} castable as {}`", cast_name(*target)),
                }
            }
            (Problem::Incompatible(left, right), Some(Operator::ValueCompare(op))) if is_untyped(types.kinds(*left) | types.kinds(*right)) => {
                format!("`{}` takes a document's text as a string; `{}` converts it to the other operand's type", op.keyword(), op.symbol())
            }
            (Problem::Incompatible(..), Some(Operator::Arithmetic(_))) if kinds.overlaps(Kinds::derived_from(AtomicType::String)) => {
                "convert a string with `number()`, or join strings with `||`".into()
            }
            (Problem::Incompatible(..), _) => "cast one operand to the other's type".into(),
            (Problem::WrongType(strays), _) => return self.conversion_hint(text, *strays, failure),
            (Problem::NodesAmongValues, _) => "`!` joins nodes and values where `/` does not".into(),
            (Problem::RootNotDocument, _) => "a constructed element has no document; start from a variable, or wrap it in `document { }`".into(),
            (Problem::NoFocus, _) => "pass the node as an argument, and start the path from that parameter".into(),
            (Problem::AttributeAfterContent, _) => "put the attributes first".into(),
            (Problem::DuplicateAttribute(Some(name)), _) => format!("leave one out, as in `@* except @{}`", name.local()),
            (Problem::NotAtomizable | Problem::BadContent(_), _) if kinds == Kinds::FUNCTION => "to call it, add its arguments in parentheses".into(),
            (Problem::NotAtomizable | Problem::BadContent(_), _) if kinds == Kinds::MAP => "`?key` reads one value of a map, and `?*` all of them".into(),
            _ => return None,
        })
    }

    fn is_unary(&self, callee: Callee) -> bool {
        match callee {
            Callee::Builtin(builtin) => {
                builtin.accepts(1) && !matches!(builtin, Builtin::ExactlyOne | Builtin::ZeroOrOne)
            }
            Callee::User(id) => self.program[id].parameters.len() == 1,
            Callee::Host(_) => false,
            Callee::Constructor(_) => true,
        }
    }

    fn conversion_hint(&self, text: &str, strays: Item, failure: &Failure) -> Option<String> {
        let is_atomic = self.types.kinds(strays).is_within(Kinds::ATOMIC);
        match failure.expected.as_ref()?.item {
            _ if failure.code == ErrorCode::XPTY0019 && is_atomic => {
                Some("a value has no children; take the step before `string()` or `data()`".into())
            }
            ItemType::Atomic(AtomicType::String) if is_atomic => {
                Some(format!("convert it with `string({text})`"))
            }
            ItemType::Atomic(ty)
                if is_atomic
                    && matches!(
                        failure.role,
                        Role::Argument(Some(Callee::Builtin(_) | Callee::User(_)), _)
                            | Role::Result(Some(_))
                    ) =>
            {
                Some(format!("convert it with `{ty}({text})`"))
            }
            _ => None,
        }
    }
}

fn is_untyped(kinds: Kinds) -> bool {
    kinds.overlaps(Kinds::exactly(AtomicType::UntypedAtomic))
}

fn cast_name(target: CastTarget) -> CastTarget {
    if target == CastTarget::Numeric { CastTarget::Atomic(AtomicType::Double) } else { target }
}
