//! `fn:load-xquery-module`: a library module as a program of its own, within the caller's run.

use std::sync::Arc;

use xqc_core::{Expr, FunctionKind, Options, Program, Source, Span};
use xqc_xdm::{ErrorCode, Name, QName, Symbol};

use crate::error::{bail, error};
use crate::eval::function_item::user_function;
use crate::eval::unit::Instance;
use crate::plan::Code;
use crate::{Abort, Context, Error, Function, Item, Result, Sequence, types};

/// How deep modules may load modules while their variables are evaluated.
const MAX_NESTING: u32 = 64;

/// The arguments of `fn:load-xquery-module`.
#[derive(Default)]
pub struct ModuleRequest {
    pub namespace: String,
    pub locations: Vec<String>,
    pub context_item: Option<Item>,
    pub variables: Vec<(Name, Sequence)>,
}

pub struct LoadedModule {
    pub variables: Vec<(QName, Sequence)>,
    /// Each has a name.
    pub functions: Vec<Function>,
}

impl Context {
    /// Compiles a library module and gives its public variables and functions.
    pub fn load_module(&mut self, request: ModuleRequest) -> Result<LoadedModule> {
        let program = Arc::new(self.compile_import(&request)?);
        check_inputs(&program, &request)?;
        let code = Code::new(program.clone(), self.instance().code.options, None, None);
        let ModuleRequest { namespace, context_item, variables, .. } = request;
        let instance = Arc::new(Instance {
            code: Arc::new(code),
            context_item,
            variables,
            host_functions: Vec::new(),
            stream: None,
        });
        let is_exported = |span: Span, private: bool| {
            !private && program[span.module].namespace == Some(Symbol::new(&namespace))
        };
        let exported = |id: &_| {
            let function: &xqc_core::Function = &program[*id];
            function.kind == FunctionKind::Declared && is_exported(function.span, function.private)
        };
        let functions = program
            .function_ids()
            .filter(exported)
            .map(|id| user_function(&instance, id, Default::default()))
            .collect();
        let globals = program
            .globals
            .iter()
            .enumerate()
            .filter(|(_, global)| is_exported(global.span, global.private));
        if self.loading >= MAX_NESTING {
            return Err(Error::aborted(
                Abort::Recursion,
                format!("the module `{namespace}` loads modules without end"),
            ));
        }
        self.loading += 1;
        let variables = self.within(&instance, |cx| {
            globals.map(|(index, global)| Ok((global.name, cx.global(index)?))).collect()
        });
        self.loading -= 1;
        Ok(LoadedModule { variables: variables.map_err(Error::catchable)?, functions })
    }

    /// A query that does nothing but import the module.
    fn compile_import(&self, request: &ModuleRequest) -> Result<Program> {
        let literal =
            |text: &String| format!("\"{}\"", text.replace('&', "&amp;").replace('"', "&quot;"));
        let locations: Vec<_> = request.locations.iter().map(literal).collect();
        let at = if locations.is_empty() { "" } else { "at" };
        let text = format!(
            "import module {} {at} {}; ()",
            literal(&request.namespace),
            locations.join(", ")
        );
        let options = Options {
            base_uri: self.statics().base_uri.clone(),
            resolver: self.world().modules(),
            ..Options::default()
        };
        let compilation =
            xqc_core::compile(Source::new("load-xquery-module", None, text), &options);
        match compilation.errors.first() {
            None => Ok(compilation.program),
            Some(cause) if cause.code == ErrorCode::XQST0059 && cause.span.module.index() == 0 => {
                bail!(FOQM0002, "{}", cause.message)
            }
            Some(cause) => {
                let (source, (at, _)) = (
                    compilation.program.source(cause.span),
                    compilation.program.positions(cause.span),
                );
                bail!(
                    FOQM0003,
                    "{}:{}:{}: {}: {}",
                    source.name,
                    at.line,
                    at.column,
                    cause.code,
                    cause.message
                )
            }
        }
    }
}

fn check_inputs(program: &Program, request: &ModuleRequest) -> Result<()> {
    for global in program.globals.iter().filter(|global| global.external) {
        let given = request.variables.iter().rfind(|(name, _)| *name == global.name.name);
        match (given, &global.ty) {
            (Some((_, value)), Some(ty)) if !types::matches(value, ty) => {
                bail!(
                    FOQM0005,
                    "{}",
                    types::expected(&format!("`${}`", global.name), ty, value).message()
                )
            }
            (None, _) if global.value.is_none() => {
                bail!(XPDY0002, "the external variable `${}` has no value", global.name)
            }
            _ => {}
        }
    }
    let reads_context = || program.expr_ids().any(|id| matches!(program[id], Expr::ContextItem));
    let mut declared = program.context_item.types.iter().map(|(ty, _)| ty);
    match &request.context_item {
        Some(item) if let Some(ty) = declared.find(|ty| !types::item_matches(item, ty)) => {
            Err(error!(FOQM0005, "the context item must be `{ty}`, but is {}", item.describe()))
        }
        None if reads_context() => Err(error!(XPDY0002, "the module needs a context item")),
        _ => Ok(()),
    }
}
