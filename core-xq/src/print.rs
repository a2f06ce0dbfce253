//! The core as text, for `xqc explain`. It reads like XQuery with the focus spelled out:
//! `a / ($dot1 -> b)` binds `$dot1` to each item of `a`, and a step names its input: `$dot1/child::b`.

use std::cell::RefCell;

use rustc_hash::FxHashMap;
use xqc_xdm::{Atomic, AtomicType, Name};

use crate::*;

/// A form that would be wider than this goes on several lines.
const WIDTH: usize = 80;
/// What is nested deeper is elided, since indenting it takes quadratic space.
const MAX_DEPTH: usize = 200;

impl Program {
    /// The declarations of every module, then the body.
    pub fn display(&self) -> String {
        let printer = Printer::new(self);
        let globals = self.globals.iter().map(|global| {
            let external = if global.external { " external" } else { "" };
            let head =
                format!("declare variable ${}{}{external}", global.name, declared(&global.ty));
            global
                .value
                .map_or(head.clone(), |value| hang(&format!("{head} :="), &printer.expr(value)))
                + ";"
        });
        let functions =
            self.functions.iter().filter(|function| function.kind == FunctionKind::Declared);
        let functions =
            functions.map(|function| format!("declare {};", printer.function(function)));
        let item = self
            .context_item
            .value
            .into_iter()
            .map(|v| hang("declare context item :=", &printer.expr(v)) + ";");
        let body = self.body.into_iter().map(|body| printer.expr(body));
        globals.chain(functions).chain(item).chain(body).collect::<Vec<_>>().join("\n\n")
    }

    pub fn display_expr(&self, id: ExprId) -> String {
        Printer::new(self).expr(id)
    }
}

struct Printer<'a> {
    program: &'a Program,
    /// The names given so far, and how often each stem has been used.
    names: RefCell<(FxHashMap<VarId, String>, FxHashMap<String, usize>)>,
    depth: std::cell::Cell<usize>,
}

fn indent(text: &str) -> String {
    format!("  {}", text.replace('\n', "\n  "))
}

fn fits(text: &str) -> bool {
    text.len() <= WIDTH && !text.contains('\n')
}

/// `head body`, or the body indented below the head.
fn hang(head: &str, body: &str) -> String {
    Some(format!("{head} {body}"))
        .filter(|line| fits(line))
        .unwrap_or_else(|| format!("{head}\n{}", indent(body)))
}

fn lines(parts: &[String]) -> String {
    Some(parts.join(" ")).filter(|line| fits(line)).unwrap_or_else(|| parts.join("\n"))
}

fn list(open: &str, items: &[String], close: &str) -> String {
    let line = format!("{open}{}{close}", items.join(", "));
    if fits(&line) || items.is_empty() {
        return line;
    }
    format!("{}\n{}\n{}", open.trim_end(), indent(&items.join(",\n")), close.trim_start())
}

fn declared(ty: &Option<SequenceType>) -> String {
    ty.as_ref().map(|ty| format!(" as {ty}")).unwrap_or_default()
}

fn collation(uri: &Option<String>) -> String {
    uri.as_ref().map(|uri| format!(" collation \"{uri}\"")).unwrap_or_default()
}

fn literal(value: &Atomic) -> String {
    match value.as_str() {
        Some(text) => format!(
            "\"{}\"",
            text.replace('&', "&amp;").replace('"', "\"\"").replace('\n', "&#10;")
        ),
        None if value.atomic_type() == AtomicType::Double => format!("{:e}", value.to_number()),
        None => value.to_string(),
    }
}

impl<'a> Printer<'a> {
    fn new(program: &'a Program) -> Printer<'a> {
        Printer { program, names: RefCell::default(), depth: 0.into() }
    }

    /// A variable's own name, or else `stem`, numbered where needed to keep variables apart.
    fn named(&self, var: VarId, stem: &str) -> String {
        let (names, counts) = &mut *self.names.borrow_mut();
        let name = names.entry(var).or_insert_with(|| {
            let own = self.program[var].name.map(|name| name.to_string());
            let count = counts.entry(own.clone().unwrap_or(stem.into())).or_default();
            *count += 1;
            match own {
                Some(own) if *count == 1 => format!("${own}"),
                Some(own) => format!("${own}.{count}"),
                None => format!("${stem}{count}"),
            }
        });
        name.clone()
    }

    fn var(&self, var: VarId) -> String {
        self.named(var, "v")
    }

    fn marked(&self, keyword: &str, var: Option<VarId>, stem: &str) -> String {
        var.map(|var| format!("{keyword} {}", self.named(var, stem))).unwrap_or_default()
    }

    fn focused(&self, focus: Focus, body: ExprId) -> String {
        let item = self.named(focus.item, "dot");
        let (position, size) = (
            self.marked(" at", focus.position, "position"),
            self.marked(" of", focus.size, "last"),
        );
        hang(&format!("{item}{position}{size} ->"), &self.expr(body))
    }

    fn exprs(&self, ids: &[ExprId]) -> Vec<String> {
        ids.iter().map(|&id| self.expr(id)).collect()
    }

    fn block(&self, head: &str, ids: &[ExprId]) -> String {
        list(&format!("{head} {{ "), &self.exprs(ids), " }")
    }

    /// In parentheses, unless it is primary or a path.
    fn operand(&self, id: ExprId) -> String {
        use Expr::*;
        match self.program[id] {
            SimpleMap { .. }
            | Set(..)
            | Flwor { .. }
            | Quantified { .. }
            | If { .. }
            | Switch { .. }
            | Typeswitch { .. }
            | Try { .. }
            | And(..)
            | Or(..)
            | ValueCompare(..)
            | GeneralCompare(..)
            | NodeCompare(..)
            | Arithmetic(..)
            | Unary { .. }
            | Range(..)
            | InstanceOf(..)
            | Treat { .. }
            | Cast { .. }
            | Castable { .. } => list("(", &[self.expr(id)], ")"),
            _ => self.expr(id),
        }
    }

    fn primary(&self, id: ExprId) -> String {
        match self.program[id] {
            Expr::Path { .. } | Expr::Step(_) => list("(", &[self.expr(id)], ")"),
            _ => self.operand(id),
        }
    }

    fn infix(&self, left: ExprId, operator: &str, right: ExprId) -> String {
        lines(&[self.operand(left), format!("{operator} {}", self.operand(right))])
    }

    fn expr(&self, id: ExprId) -> String {
        if self.depth.get() >= MAX_DEPTH {
            return "...".into();
        }
        self.depth.update(|depth| depth + 1);
        let text = xqc_frontend::descend(|| self.form(id));
        self.depth.update(|depth| depth - 1);
        text
    }

    fn form(&self, id: ExprId) -> String {
        let optional = |optional: bool| if optional { "?" } else { "" };
        match &self.program[id] {
            Expr::Literal(value) => literal(value),
            Expr::Sequence(items) => list("(", &self.exprs(items), ")"),
            &Expr::Var(var) => self.var(var),
            &Expr::Global(global) => format!("${}", self.program[global].name),
            Expr::ContextItem => "$context".into(),
            Expr::AbsentFocus => "$absent".into(),
            &Expr::Root(input) => format!("root({})", self.expr(input)),
            Expr::Step(step) => {
                let head =
                    format!("{}/{}::{}", self.expr(step.input), step.axis, self.test(id, step));
                step.predicates
                    .iter()
                    .fold(head, |head, p| head + &list("[", &[self.focused(p.focus, p.test)], "]"))
            }
            &Expr::Path { left, focus, right } => {
                lines(&[self.operand(left), list("/ (", &[self.focused(focus, right)], ")")])
            }
            &Expr::SimpleMap { left, focus, right } => {
                lines(&[self.operand(left), list("! (", &[self.focused(focus, right)], ")")])
            }
            &Expr::Filter { input, predicate } => {
                self.primary(input)
                    + &list("[", &[self.focused(predicate.focus, predicate.test)], "]")
            }
            &Expr::Set(op, left, right) => {
                self.infix(left, &format!("{op:?}").to_lowercase(), right)
            }
            Expr::Flwor { clauses, body } => {
                let clauses: Vec<_> = clauses.iter().map(|clause| self.clause(clause)).collect();
                format!("{}\n{}", clauses.join("\n"), hang("return", &self.expr(*body)))
            }
            &Expr::Quantified { every, var, input, test } => lines(&[
                hang(
                    &format!("{} {} in", if every { "every" } else { "some" }, self.var(var)),
                    &self.expr(input),
                ),
                hang("satisfies", &self.expr(test)),
            ]),
            &Expr::If { condition, then, otherwise } => lines(&[
                list("if (", &[self.expr(condition)], ")"),
                hang("then", &self.expr(then)),
                hang("else", &self.expr(otherwise)),
            ]),
            Expr::Switch { operand, cases, default } => {
                let mut parts = vec![list("switch (", &[self.expr(*operand)], ")")];
                for case in cases {
                    parts.push(hang(
                        &format!("case {} return", self.exprs(&case.values).join(" case ")),
                        &self.expr(case.body),
                    ));
                }
                parts.push(hang("default return", &self.expr(*default)));
                parts.join("\n")
            }
            Expr::Typeswitch { operand, cases, default } => {
                let head = list("typeswitch (", &[self.expr(*operand)], ")");
                cases
                    .iter()
                    .chain([default])
                    .fold(head, |text, case| text + "\n" + &self.type_case(case))
            }
            Expr::Try { body, catches } => {
                catches.iter().fold(self.block("try", &[*body]), |text, catch| {
                    let tests: Vec<_> = catch.tests.iter().map(NameTest::to_string).collect();
                    text + "\n"
                        + &self.block(&format!("catch {}", tests.join(" | ")), &[catch.body])
                })
            }
            &Expr::And(left, right) => self.infix(left, "and", right),
            &Expr::Or(left, right) => self.infix(left, "or", right),
            &Expr::ValueCompare(op, left, right) => self.infix(left, op.keyword(), right),
            &Expr::GeneralCompare(op, left, right) => self.infix(left, op.symbol(), right),
            &Expr::NodeCompare(NodeOp::Is, left, right) => self.infix(left, "is", right),
            &Expr::NodeCompare(NodeOp::Precedes, left, right) => self.infix(left, "<<", right),
            &Expr::NodeCompare(NodeOp::Follows, left, right) => self.infix(left, ">>", right),
            &Expr::Arithmetic(op, left, right) => self.infix(left, op.symbol(), right),
            &Expr::Unary { negate, operand } => {
                format!("{}{}", if negate { '-' } else { '+' }, self.operand(operand))
            }
            &Expr::Range(left, right) => self.infix(left, "to", right),
            Expr::InstanceOf(operand, ty) => format!("{} instance of {ty}", self.operand(*operand)),
            Expr::Treat { operand, ty, .. } => format!("{} treat as {ty}", self.operand(*operand)),
            &Expr::Cast { operand, target, optional: o } => {
                format!("{} cast as {target}{}", self.operand(operand), optional(o))
            }
            &Expr::Castable { operand, target, optional: o } => {
                format!("{} castable as {target}{}", self.operand(operand), optional(o))
            }
            Expr::Call { callee, arguments } => {
                list(&(self.callee(*callee) + "("), &self.exprs(arguments), ")")
            }
            &Expr::FunctionRef { callee, arity } => format!("{}#{arity}", self.callee(callee)),
            &Expr::Closure(function) => self.function(&self.program[function]),
            Expr::DynamicCall { function, arguments } => {
                self.primary(*function) + &list("(", &self.exprs(arguments), ")")
            }
            Expr::PartialApply { function, arguments } => {
                let arguments: Vec<_> =
                    arguments.iter().map(|a| a.map_or("?".into(), |a| self.expr(a))).collect();
                self.primary(*function) + &list("(", &arguments, ")")
            }
            &Expr::FunctionLookup { name, arity, .. } => {
                list("function-lookup(", &self.exprs(&[name, arity]), ")")
            }
            Expr::Map(entries) => {
                let entries: Vec<_> = entries
                    .iter()
                    .map(|&(k, v)| hang(&(self.expr(k) + " :"), &self.expr(v)))
                    .collect();
                list("map { ", &entries, " }")
            }
            Expr::SquareArray(members) => list("[", &self.exprs(members), "]"),
            &Expr::CurlyArray(content) => self.block("array", &[content]),
            &Expr::Lookup { input, key } => {
                self.primary(input)
                    + &key.map_or("?*".into(), |key| list("?(", &[self.expr(key)], ")"))
            }
            &Expr::Document(content) => self.block("document", &[content]),
            Expr::Element(element) => {
                self.block(&self.constructor("element", element.name), &element.content)
            }
            Expr::Attribute { name, value } => {
                self.block(&self.constructor("attribute", *name), value)
            }
            &Expr::Text(content) => self.block("text", &[content]),
            &Expr::Comment(content) => self.block("comment", &[content]),
            &Expr::ProcessingInstruction { target, content } => {
                self.block(&self.block("processing-instruction", &[target]), &[content])
            }
            &Expr::Namespace { prefix, uri } => {
                self.block(&self.block("namespace", &[prefix]), &[uri])
            }
            Expr::Unknown { what, operands } => {
                list(&format!("(: {what} :) unknown("), &self.exprs(operands), ")")
            }
            Expr::Invalid(operands) => list("invalid(", &self.exprs(operands), ")"),
        }
    }

    fn test(&self, id: ExprId, step: &Step) -> String {
        let write = |name: Name, element| self.program.static_context(id).write_name(name, element);
        match (step.test, step.axis == Axis::Attribute) {
            (NodeTest::Element(NameTest::Name(name), None), false) => write(name, true),
            (NodeTest::Attribute(NameTest::Name(name), None), true) => write(name, false),
            (NodeTest::Element(name, None), false) | (NodeTest::Attribute(name, None), true) => {
                name.to_string()
            }
            (test, _) => test.to_string(),
        }
    }

    fn constructor(&self, keyword: &str, name: NodeName) -> String {
        match name {
            NodeName::Fixed(name) => format!("{keyword} {name:?}"),
            NodeName::Computed(name) => self.block(keyword, &[name]),
        }
    }

    fn callee(&self, callee: Callee) -> String {
        match callee {
            Callee::User(id) => {
                self.program[id].name.map(|name| name.to_string()).unwrap_or_default()
            }
            Callee::Builtin(builtin) => builtin.to_string(),
            Callee::Host(id) => self.program[id].name.to_string(),
            Callee::Constructor(target) => target.to_string(),
        }
    }

    fn function(&self, function: &Function) -> String {
        let name = function.name.filter(|_| function.kind == FunctionKind::Declared);
        let parameters: Vec<_> =
            function.parameters.iter().map(|p| self.var(p.var) + &declared(&p.ty)).collect();
        let head = name.map_or("function(".into(), |name| format!("function {name}("));
        self.block(&(list(&head, &parameters, ")") + &declared(&function.result)), &[function.body])
    }

    fn type_case(&self, case: &TypeCase) -> String {
        let types: Vec<_> = case.types.iter().map(SequenceType::to_string).collect();
        let head = match case.var.map(|var| self.var(var)) {
            Some(var) if types.is_empty() => format!("default {var}"),
            None if types.is_empty() => "default".into(),
            Some(var) => format!("case {var} as {}", types.join(" | ")),
            None => format!("case {}", types.join(" | ")),
        };
        hang(&(head + " return"), &self.expr(case.body))
    }

    fn clause(&self, clause: &Clause) -> String {
        match clause {
            &Clause::For { var, position, allowing_empty, input } => {
                let empty = if allowing_empty { " allowing empty" } else { "" };
                hang(
                    &format!(
                        "for {}{empty}{} in",
                        self.var(var),
                        self.marked(" at", position, "v")
                    ),
                    &self.expr(input),
                )
            }
            &Clause::Let { var, value } => {
                hang(&format!("let {} :=", self.var(var)), &self.expr(value))
            }
            Clause::Window(window) => {
                let kind = if window.sliding { "sliding" } else { "tumbling" };
                let head = hang(
                    &format!("for {kind} window {} in", self.var(window.var)),
                    &self.expr(window.input),
                );
                let end = if window.only_end { "only end" } else { "end" };
                let conditions =
                    [("start", window.start)].into_iter().chain(window.end.map(|c| (end, c)));
                conditions.fold(head, |text, (keyword, c)| {
                    let variables = [
                        ("", c.current),
                        (" at", c.position),
                        (" previous", c.previous),
                        (" next", c.next),
                    ];
                    let variables =
                        variables.map(|(word, var)| self.marked(word, var, "v")).concat();
                    text + "\n"
                        + &indent(&hang(&format!("{keyword}{variables} when"), &self.expr(c.when)))
                })
            }
            &Clause::Where(test) => hang("where", &self.expr(test)),
            Clause::GroupBy { keys, regrouped } => {
                let key = |key: &GroupKey| {
                    format!(
                        "{} := {}{}",
                        self.var(key.var),
                        self.expr(key.key),
                        collation(&key.collation)
                    )
                };
                let head = hang("group by", &keys.iter().map(key).collect::<Vec<_>>().join(", "));
                regrouped.iter().fold(head, |text, &(before, after)| {
                    format!("{text}\n  {} := all {}", self.var(after), self.var(before))
                })
            }
            Clause::OrderBy(keys) => {
                let key = |key: &OrderKey| {
                    let direction = if key.descending { " descending" } else { "" };
                    let empty = if key.empty_greatest { " empty greatest" } else { "" };
                    format!("{}{direction}{empty}{}", self.expr(key.key), collation(&key.collation))
                };
                hang("order by", &keys.iter().map(key).collect::<Vec<_>>().join(", "))
            }
            &Clause::Count(var) => format!("count {}", self.var(var)),
        }
    }
}
