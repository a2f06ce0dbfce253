//! Terms in the notation of the core-calculus paper.

use xqc_core::{Callee, Focus, FunctionId, FunctionKind, NodeOp, Program, SetOp, VarId};
use xqc_xdm::{Atomic, QName};

use super::{Branch, Calculus, Operator, Pattern, Term, TermId, Variable, with_stack};

/// Deeper terms are not indented further, which keeps the text linear in the size of the query.
const MAX_INDENT: usize = 24;

struct Printer<'a> {
    program: &'a Program,
    calculus: &'a Calculus,
    text: String,
    indent: usize,
}

impl Calculus {
    /// The declarations and the body of `program`, of which this is the translation.
    pub fn display(&self, program: &Program) -> String {
        let mut printer = Printer { program, calculus: self, text: String::new(), indent: 0 };
        for id in program.global_ids() {
            if let Some(value) = self.global(id) {
                printer.definition(&format!("${}", program[id].name), |it| it.term(value));
            }
        }
        if let Some(value) = self.context_item {
            printer.definition("input", |it| it.term(value));
        }
        for id in program.function_ids() {
            if let (FunctionKind::Declared, Some(name)) = (program[id].kind, program[id].name) {
                printer.definition(&name.to_string(), |it| it.function(id));
            }
        }
        if let Some(body) = self.body {
            printer.term(body);
            printer.write("\n");
        }
        printer.text
    }
}

impl Printer<'_> {
    fn write(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn line(&mut self, text: &str) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n("  ", self.indent.min(MAX_INDENT)));
        self.write(text);
    }

    fn definition(&mut self, name: &str, value: impl FnOnce(&mut Self)) {
        self.write(&format!("let {name} = "));
        value(self);
        self.write("\n\n");
    }

    fn name(&self, var: VarId) -> String {
        self.program[var].name.map_or_else(|| format!("x{}", var.0), |name| format!("${name}"))
    }

    fn is_block(&self, term: TermId) -> bool {
        use Term::*;
        matches!(
            self.calculus[term],
            Match { .. }
                | Transform { .. }
                | Filter { .. }
                | Try { .. }
                | Windows(_)
                | Groups { .. }
        )
    }

    fn operand(&mut self, term: TermId) {
        let (open, close) = if self.is_block(term) { ("(", ")") } else { ("", "") };
        self.write(open);
        self.indent += 1;
        self.term(term);
        self.indent -= 1;
        self.write(close);
    }

    fn list(&mut self, open: &str, terms: &[TermId], separator: &str, close: &str) {
        self.write(open);
        for (index, &term) in terms.iter().enumerate() {
            self.write(if index > 0 { separator } else { "" });
            self.operand(term);
        }
        self.write(close);
    }

    /// `-> body`, on a line of its own if it has branches.
    fn arrow(&mut self, body: TermId) {
        self.write(" ->");
        self.indent += 1;
        if self.is_block(body) {
            self.line("")
        } else {
            self.write(" ")
        }
        self.term(body);
        self.indent -= 1;
    }

    fn iterate(&mut self, keyword: &str, input: TermId, focus: Focus, body: TermId) {
        self.write(keyword);
        self.operand(input);
        self.write(&format!(" with {}", self.name(focus.item)));
        for (word, var) in [("at", focus.position), ("of", focus.size)] {
            if let Some(var) = var {
                self.write(&format!(" {word} {}", self.name(var)));
            }
        }
        self.arrow(body);
    }

    fn function(&mut self, id: FunctionId) {
        let parameters = self.program[id].parameters.iter().map(|parameter| match &parameter.ty {
            Some(ty) => format!("{} : {ty}", self.name(parameter.var)),
            None => self.name(parameter.var),
        });
        self.write(&format!("fun ({})", parameters.collect::<Vec<_>>().join(", ")));
        self.arrow(self.calculus.function(id));
    }

    fn branch(&mut self, branch: &Branch) {
        let capture = branch.capture.map(|var| self.name(var));
        if let (Some(name), false) = (&capture, matches!(branch.pattern, Pattern::Any)) {
            self.write(&format!("{name} & "));
        }
        match &branch.pattern {
            Pattern::Any => self.write(capture.as_deref().unwrap_or("_")),
            Pattern::True => self.write("[true]"),
            Pattern::Types(types) => {
                let types: Vec<String> = types.iter().map(ToString::to_string).collect();
                self.write(&format!("[{}]", types.join(" | ")));
            }
            Pattern::Values(values) => self.list("", values, " | ", ""),
        }
        self.arrow(branch.body);
    }

    fn term(&mut self, term: TermId) {
        let calculus = self.calculus;
        with_stack(|| match &calculus[term] {
            Term::Constant(Atomic::String(text)) => self.write(&format!("[{:?}]", text.as_str())),
            Term::Constant(value) => self.write(&format!("[{value}]")),
            Term::Concat(parts) if parts.is_empty() => self.write("[]"),
            Term::Concat(parts) => self.list("(", parts, " @ ", ")"),
            Term::Variable(Variable::Local(var)) => self.write(&self.name(*var)),
            Term::Variable(Variable::Global(id)) => {
                self.write(&format!("${}", self.program[*id].name))
            }
            Term::Variable(Variable::Input) => self.write("input"),
            Term::Match { input, branches } => {
                self.list("match ", &[*input], "", " with");
                for branch in branches {
                    if branches.len() > 1 {
                        self.line("| ")
                    } else {
                        self.write(" ")
                    }
                    self.branch(branch);
                }
            }
            Term::Transform { input, focus, allowing_empty, body } => {
                let keyword = if *allowing_empty { "transform-or-empty " } else { "transform " };
                self.iterate(keyword, *input, *focus, *body);
            }
            Term::Filter { input, focus, test } => self.iterate("filter ", *input, *focus, *test),
            Term::Navigate(it) => {
                self.operand(it.input);
                self.write(&format!("/{}{{x | {}}}", it.axis, it.formula));
            }
            Term::Apply(operator, operands) => self.apply(operator, operands),
            Term::Try { body, handlers } => {
                self.list("try ", &[*body], "", " with");
                for handler in handlers {
                    let tests: Vec<String> =
                        handler.tests.iter().map(ToString::to_string).collect();
                    self.line(&format!("| {}", tests.join(" | ")));
                    self.arrow(handler.body);
                }
            }
            Term::Windows(it) => {
                let tests = it.conditions.iter().map(|condition| condition.1);
                let operands: Vec<TermId> = [it.input].into_iter().chain(tests).collect();
                self.list("transform windows(", &operands, ", ", ") with ");
                self.write(&self.name(it.var));
                self.arrow(it.body);
            }
            Term::Groups { tuples, variables, body, .. } => {
                self.list("transform groups(", &[*tuples], "", ") with ");
                let names: Vec<String> = variables.iter().map(|&var| self.name(var)).collect();
                self.write(&format!("({})", names.join(", ")));
                self.arrow(*body);
            }
        });
    }

    fn callee(&self, callee: Callee) -> String {
        match callee {
            Callee::User(id) => self.program[id].name.map(|it| it.to_string()).unwrap_or_default(),
            Callee::Builtin(builtin) => builtin.to_string(),
            Callee::Host(id) => self.program[id].name.to_string(),
            Callee::Constructor(target) => target.to_string(),
        }
    }

    fn apply(&mut self, operator: &Operator, operands: &[TermId]) {
        use Operator::*;
        let infix = match operator {
            ValueCompare(op) => op.keyword(),
            GeneralCompare(op) => op.symbol(),
            Arithmetic(op) => op.symbol(),
            NodeCompare(NodeOp::Is) => "is",
            NodeCompare(NodeOp::Precedes) => "<<",
            NodeCompare(NodeOp::Follows) => ">>",
            Set(SetOp::Union) => "union",
            Set(SetOp::Intersect) => "intersect",
            Set(SetOp::Except) => "except",
            Range => "to",
            _ => "",
        };
        let named = |kind: &str, name: &Option<QName>| match name {
            Some(name) => format!("{kind}[{name}]"),
            None => kind.into(),
        };
        let mark = |optional: &bool| if *optional { "?" } else { "" };
        let name = match operator {
            _ if !infix.is_empty() => return self.list("(", operands, &format!(" {infix} "), ")"),
            Key if matches!(self.calculus[operands[0]], Term::Constant(_)) => {
                return self.term(operands[0]);
            }
            Element(Some(name)) => return self.list(&format!("<{name}>("), operands, " @ ", ")"),
            Function(id) => {
                self.write("(");
                self.function(*id);
                return self.write(")");
            }
            Reference(callee, arity) => {
                return self.write(&format!("{}#{arity}", self.callee(*callee)));
            }
            Fail => return self.write("Ω"),
            Call(callee) => self.callee(*callee),
            Attribute(name) => named("attribute", name),
            Element(name) => named("element", name),
            Slice { start, end: Some(end) } => format!("slice[{start}..{end}]"),
            Slice { start, end: None } => format!("slice[{start}..]"),
            Cast { target, optional } => format!("cast[{target}{}]", mark(optional)),
            Castable { target, optional } => format!("castable[{target}{}]", mark(optional)),
            Treat { ty, .. } => format!("treat[{ty}]"),
            Return(id) => {
                format!(
                    "convert[{}]",
                    self.program[*id].result.as_ref().map_or(String::new(), ToString::to_string)
                )
            }
            Unary { negate } => if *negate { "minus" } else { "plus" }.into(),
            Partial(given) => {
                format!(
                    "partial[{}]",
                    given.iter().map(|&it| if it { '.' } else { '?' }).collect::<String>()
                )
            }
            Sort { .. } => "sort".into(),
            Application => "app".into(),
            other => hyphenated(&format!("{other:?}")),
        };
        self.list(&format!("{name}("), operands, ", ", ")");
    }
}

/// `DocumentOrder` → `document-order`
fn hyphenated(name: &str) -> String {
    let words = name
        .chars()
        .flat_map(|it| [it.is_uppercase().then_some('-'), Some(it.to_ascii_lowercase())]);
    words.flatten().skip(1).collect()
}
