//! A language server on standard input and output.
//!
//! One thread does everything. Documents are checked only when no message is waiting, so a burst of
//! edits costs one check.

mod completion;
mod diagnostics;
mod navigation;
mod signature;
mod text;

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};
use xqc_core::{Source, tidy_path};
use xqc_xdm::uri;

use crate::project::{Analysis, Project, Settings};

struct Server {
    project: Project,
    /// By the client's URI.
    documents: HashMap<String, Document>,
    /// The documents whose diagnostics are out of date, the most urgent last.
    stale: Vec<String>,
}

struct Document {
    path: Option<PathBuf>,
    source: Source,
    version: Value,
    /// Of the present text, once it is needed.
    analysis: Option<Result<Analysis, String>>,
}

/// Serves until the client says `exit`. An error is a broken protocol, or an exit with no `shutdown`.
pub(crate) fn serve(flags: Settings) -> Result<(), String> {
    let (connection, threads) = Connection::stdio();
    let (id, parameters) = connection.initialize_start().map_err(|error| error.to_string())?;
    let info = json!({ "name": "xqc", "version": env!("CARGO_PKG_VERSION") });
    let answer = json!({ "capabilities": capabilities(), "serverInfo": info });
    connection.initialize_finish(id, answer).map_err(|error| error.to_string())?;

    let mut project = Project::new(flags);
    let folders =
        parameters["workspaceFolders"].as_array().into_iter().flatten().map(|f| &f["uri"]);
    project.folders = folders
        .chain([&parameters["rootUri"]])
        .filter_map(|uri| uri::to_path(uri.as_str()?))
        .collect();
    Server { project, documents: HashMap::new(), stale: Vec::new() }.run(&connection)?;
    drop(connection);
    threads.join().map_err(|error| error.to_string())
}

fn capabilities() -> Value {
    const FULL_TEXT: u8 = 1;
    json!({
        "textDocumentSync": { "openClose": true, "change": FULL_TEXT, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "documentSymbolProvider": true,
        "completionProvider": { "triggerCharacters": ["/", "@", "$", ":", "["] },
        "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
    })
}

impl Server {
    fn run(&mut self, connection: &Connection) -> Result<(), String> {
        let send =
            |message: Message| connection.sender.send(message).map_err(|error| error.to_string());
        loop {
            if let Some(uri) = self.stale.pop_if(|_| connection.receiver.is_empty()) {
                send(
                    Notification::new(
                        "textDocument/publishDiagnostics".into(),
                        self.diagnostics(&uri),
                    )
                    .into(),
                )?;
                continue;
            }
            match connection.receiver.recv().map_err(|_| "the client left without `shutdown`")? {
                Message::Request(request) => {
                    if connection.handle_shutdown(&request).map_err(|error| error.to_string())? {
                        return Ok(());
                    }
                    send(self.respond(request).into())?;
                }
                Message::Notification(notice) if notice.method == "exit" => {
                    return Err("the client left without `shutdown`".into());
                }
                Message::Notification(notice) => self.notice(&notice.method, &notice.params),
                Message::Response(_) => {}
            }
        }
    }

    fn notice(&mut self, method: &str, parameters: &Value) {
        let document = &parameters["textDocument"];
        let uri = document["uri"].as_str().unwrap_or_default();
        match method {
            "textDocument/didOpen" => {
                self.project.refresh();
                self.set_text(
                    uri,
                    document["text"].as_str().unwrap_or_default().into(),
                    &document["version"],
                );
            }
            "textDocument/didChange" => {
                let Some(open) = self.documents.get(uri) else { return };
                let changes = parameters["contentChanges"].as_array().into_iter().flatten();
                self.set_text(
                    uri,
                    changes.fold(open.source.text().into(), text::apply),
                    &document["version"],
                );
            }
            "textDocument/didClose" => {
                if let Some(path) = self.documents.remove(uri).and_then(|closed| closed.path) {
                    self.project.files.set_unsaved(&path, None);
                }
                self.project.refresh();
                self.invalidate(uri, |_| true);
            }
            "textDocument/didSave"
            | "workspace/didChangeWatchedFiles"
            | "workspace/didChangeConfiguration" => {
                self.project.refresh();
                self.invalidate(uri, |_| true);
            }
            _ => {}
        }
    }

    fn set_text(&mut self, uri: &str, text: String, version: &Value) {
        let path = uri::to_path(uri).map(|path| tidy_path(&path));
        let name = path.as_ref().map_or(uri.into(), |path| path.display().to_string());
        let source = Source::new(name, path.as_deref().map(uri::from_path), text);
        if let Some(path) = &path {
            self.project.files.set_unsaved(path, Some(source.clone()));
        }
        let changed = source.uri.clone();
        self.documents.insert(
            uri.into(),
            Document { path, source, version: version.clone(), analysis: None },
        );
        self.invalidate(uri, |analysis| {
            analysis.program.modules.iter().any(|module| module.source.uri == changed)
        });
    }

    /// Marks the documents that are `affected` for a new check, and `first` for the next one.
    fn invalidate(&mut self, first: &str, affected: impl Fn(&Analysis) -> bool) {
        for (uri, document) in &mut self.documents {
            let dropped =
                document.analysis.take_if(|analysis| analysis.as_ref().map_or(true, &affected));
            if dropped.is_some() && !self.stale.contains(uri) {
                self.stale.push(uri.clone());
            }
        }
        self.stale.retain(|uri| uri != first);
        self.stale.extend((!first.is_empty()).then(|| first.into()));
    }

    /// None if the document is not open.
    fn analysis(&mut self, uri: &str) -> Option<&Result<Analysis, String>> {
        let Document { path, source, analysis, .. } = self.documents.get_mut(uri)?;
        Some(
            analysis
                .get_or_insert_with(|| analyze(&mut self.project, source.clone(), path.as_deref())),
        )
    }

    /// The check of a document with some of its text replaced, to see what could stand there.
    fn probe(
        &mut self,
        uri: &str,
        range: std::ops::Range<usize>,
        replacement: &str,
    ) -> Option<Analysis> {
        let Document { path, source, .. } = self.documents.get(uri)?;
        let mut text = source.text().to_string();
        text.replace_range(range, replacement);
        analyze(
            &mut self.project,
            Source::new(&source.name, source.uri.clone(), text),
            path.as_deref(),
        )
        .ok()
    }

    fn diagnostics(&mut self, uri: &str) -> Value {
        let diagnostics = self.analysis(uri).map(diagnostics::all).unwrap_or_default();
        let mut parameters = json!({ "uri": uri, "diagnostics": diagnostics });
        if let Some(version) = self.documents.get(uri).map(|d| &d.version).filter(|v| v.is_number())
        {
            parameters["version"] = version.clone();
        }
        parameters
    }

    fn respond(&mut self, Request { id, method, params }: Request) -> Response {
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        let source = self.documents.get(uri).map(|document| document.source.clone());
        let source = source.unwrap_or_else(|| Source::new("", None, ""));
        let at = text::offset(&source, &params["position"]);
        let mut of_analysis = |answer: &dyn Fn(&Analysis) -> Option<Value>| {
            answer(self.analysis(uri)?.as_ref().ok()?)
        };
        let result = match method.as_str() {
            "textDocument/hover" => of_analysis(&|analysis| navigation::hover(analysis, at)),
            "textDocument/definition" => {
                of_analysis(&|analysis| navigation::definition(analysis, at))
            }
            "textDocument/documentSymbol" => {
                of_analysis(&|analysis| Some(navigation::symbols(&analysis.program)))
            }
            "textDocument/codeAction" => {
                of_analysis(&|analysis| Some(diagnostics::fixes(analysis, uri, &params["range"])))
            }
            "textDocument/completion" => {
                completion::complete(&source, at, |range, text| self.probe(uri, range, text))
            }
            "textDocument/signatureHelp" => {
                signature::help(&source, at, |range, text| self.probe(uri, range, text))
            }
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("xqc has no `{method}`"),
                );
            }
        };
        Response::new_ok(id, result)
    }
}

/// A fault in the checker costs one check, not the editor's session.
fn analyze(
    project: &mut Project,
    source: Source,
    path: Option<&std::path::Path>,
) -> Result<Analysis, String> {
    catch_unwind(AssertUnwindSafe(|| project.analyze(source, path, true))).unwrap_or_else(|_| {
        project.forget_checkers();
        Err("xqc failed on this query; please report it".into())
    })
}
