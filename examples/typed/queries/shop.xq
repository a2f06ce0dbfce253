(: The whole document, as Rust values. :)
/
