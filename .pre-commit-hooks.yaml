# A change to a schema or a module can break any query, so the whole project is checked.
- id: xqc
  name: xqc check
  description: Check XQuery against its schemas
  entry: xqc check
  args: ["."]
  language: rust
  files: '(\.(xq|xqm|xql|xqy|xquery|xqu|xqs|rng|rnc|dtd|xsd)|(^|/)xqc\.toml)$'
  pass_filenames: false
