-- Edits a module of the example project as a user would, and checks what Neovim shows.
local function wait_for(count)
  assert(vim.wait(20000, function() return #vim.diagnostic.get(0) == count end), vim.inspect(vim.diagnostic.get(0)))
end

local function ask(method, parameters)
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, method, parameters, 20000)))
  return assert(answer.result, method .. " gave nothing")
end

local function at(line, text)
  local source = vim.api.nvim_buf_get_lines(0, line, line + 1, true)[1]
  local character = vim.fn.strchars(source:sub(1, select(2, source:find(text, 1, true))))
  return { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = line, character = character } }
end

local function test()
  vim.cmd("edit examples/tei-edition/modules/letters.xqm")
  local line = vim.api.nvim_buf_line_count(0)
  local typed = 'declare function letters:f($l as element(tei:TEI)) { "é", $l/tei:teiHeder };'
  vim.api.nvim_buf_set_lines(0, line, line, true, { typed })
  wait_for(1)
  local found = vim.diagnostic.get(0)[1]
  assert(found.code == "dead-path" and typed:sub(found.col + 1, found.end_col):find("tei:teiHeder$"), vim.inspect(found))

  local labels = vim.tbl_map(function(item) return item.label end, ask("textDocument/completion", at(line, "$l/")).items)
  assert(vim.deep_equal(labels, { "tei:teiHeader", "tei:text", "@xml:id" }), vim.inspect(labels))

  local place = at(line, "tei:teiH")
  local range = { start = place.position, ["end"] = place.position }
  local actions = ask("textDocument/codeAction", { textDocument = place.textDocument, range = range, context = { diagnostics = {} } })
  vim.lsp.util.apply_workspace_edit(actions[1].edit, "utf-16")
  wait_for(0)

  assert(ask("textDocument/hover", place).contents.value:find("teiHeader"))
  assert(ask("textDocument/definition", place)[1].uri:find("edition.rnc$"))
end

local passed, message = pcall(test)
print(passed and "Neovim: diagnostics, completion, quick fix, hover and definition work\n" or message .. "\n")
vim.cmd(passed and "qall!" or "cquit!")
