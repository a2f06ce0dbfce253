const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("xqc").get("path");
  const fileEvents = workspace.createFileSystemWatcher("**/*.{toml,rng,rnc,dtd,xsd,xq,xqm,xql,xqy,xquery}");
  const options = { documentSelector: [{ language: "xquery" }], synchronize: { fileEvents } };
  client = new LanguageClient("xqc", { command, args: ["lsp"] }, options);
  return client.start();
};

exports.deactivate = () => client?.stop();
