-- Starts `xqc lsp` for XQuery buffers, one server per project.
local clients = {}

vim.api.nvim_create_autocmd("FileType", {
  pattern = "xquery",
  callback = function(event)
    local folder = vim.fn.fnamemodify(event.file, ":p:h")
    local config = vim.fn.findfile("xqc.toml", folder .. ";")
    local root = config == "" and folder or vim.fn.fnamemodify(config, ":p:h")
    if not (clients[root] and vim.lsp.get_client_by_id(clients[root])) then
      local settings = { name = "xqc", cmd = { "xqc", "lsp" }, root_dir = root }
      clients[root] = vim.lsp.start and vim.lsp.start(settings) or vim.lsp.start_client(settings)
    end
    if clients[root] then
      vim.lsp.buf_attach_client(event.buf, clients[root])
      vim.bo[event.buf].omnifunc = "v:lua.vim.lsp.omnifunc"
    end
  end,
})
