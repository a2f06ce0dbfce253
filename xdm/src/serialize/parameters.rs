//! Serialization parameters (Serialization 3.1, section 3), and their lexical forms.

use crate::chars::{is_ncname, is_whitespace};
use crate::name::{Name, Symbol};
use crate::{Result, error};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
}

impl Method {
    pub fn parse(name: &str) -> Option<Method> {
        Some(match name {
            "xml" => Method::Xml,
            "xhtml" => Method::Xhtml,
            "html" => Method::Html,
            "text" => Method::Text,
            "json" => Method::Json,
            "adaptive" => Method::Adaptive,
            _ => return None,
        })
    }
}

/// The defaults give compact UTF-8 XML without a declaration. `None` leaves a choice to the method.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parameters {
    pub method: Method,
    pub allow_duplicate_names: bool,
    pub byte_order_mark: Option<bool>,
    pub cdata_section_elements: Vec<Name>,
    pub doctype_public: Option<String>,
    pub doctype_system: Option<String>,
    pub encoding: Option<String>,
    pub escape_uri_attributes: Option<bool>,
    pub html_version: Option<f64>,
    pub include_content_type: Option<bool>,
    pub indent: bool,
    pub item_separator: Option<String>,
    pub json_node_output_method: Method,
    pub media_type: Option<String>,
    pub normalization_form: Option<String>,
    /// Unless set, the declaration is written only when it says something that a parser needs.
    pub omit_xml_declaration: Option<bool>,
    pub standalone: Option<bool>,
    pub suppress_indentation: Vec<Name>,
    pub undeclare_prefixes: bool,
    pub use_character_maps: Vec<(char, String)>,
    pub version: Option<String>,
}

/// What a parameter holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterKind {
    Boolean,
    /// A boolean, or `omit`.
    Standalone,
    Decimal,
    String,
    Method,
    Names,
    CharacterMap,
}

/// Maps a prefix to its namespace; the empty prefix to the namespace of unprefixed names, if any.
pub type ResolvePrefix<'a> = &'a dyn Fn(&str) -> Option<Symbol>;

impl Parameters {
    pub fn encoding_name(&self) -> &str {
        self.encoding.as_deref().unwrap_or("UTF-8")
    }

    /// Whether the output begins with a byte-order mark: by default, only in plain `UTF-16`.
    pub fn has_byte_order_mark(&self) -> bool {
        let encoding = self.encoding_name().to_ascii_uppercase();
        encoding.starts_with("UTF") && self.byte_order_mark.unwrap_or(encoding == "UTF-16")
    }

    /// Whether the HTML or XHTML method follows the rules of HTML5.
    pub(super) fn is_html5(&self) -> Result<bool> {
        let version = match (self.method, self.html_version, &self.version) {
            (Method::Html | Method::Xhtml, Some(version), _) => Some(version),
            (Method::Html, None, Some(version)) => parse_decimal(version),
            (Method::Html, None, None) => Some(5.0),
            _ => return Ok(false),
        };
        let version = version.filter(|version| (1.0..=5.0).contains(version));
        Ok(version.ok_or_else(|| error!(SESU0013, "this version of HTML is not supported"))? == 5.0)
    }

    /// The kind of the parameter `name`, or `None` if the standard has no such parameter.
    pub fn kind(name: &str) -> Option<ParameterKind> {
        Some(match name {
            "allow-duplicate-names"
            | "byte-order-mark"
            | "escape-uri-attributes"
            | "include-content-type"
            | "indent"
            | "omit-xml-declaration"
            | "undeclare-prefixes" => ParameterKind::Boolean,
            "standalone" => ParameterKind::Standalone,
            "html-version" => ParameterKind::Decimal,
            "doctype-public" | "doctype-system" | "encoding" | "item-separator" | "media-type"
            | "normalization-form" | "version" => ParameterKind::String,
            "method" | "json-node-output-method" => ParameterKind::Method,
            "cdata-section-elements" | "suppress-indentation" => ParameterKind::Names,
            "use-character-maps" => ParameterKind::CharacterMap,
            _ => return None,
        })
    }

    /// Sets a parameter from its lexical form. A bad value is SEPM0016, a bad name XQST0109.
    pub fn set(&mut self, name: &str, value: &str, resolve: ResolvePrefix) -> Result<()> {
        let token = value.trim_matches(is_whitespace);
        let invalid = |expected: &str| {
            error!(
                SEPM0016,
                "the serialization parameter `{name}` must be {expected}, not {value:?}"
            )
        };
        let boolean = || match token {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            _ => Err(invalid("`yes` or `no`")),
        };
        let names = || -> Result<Vec<Name>> {
            let words = token.split(is_whitespace).filter(|word| !word.is_empty());
            let names: Option<_> = words.map(|word| parse_name(word, resolve)).collect();
            names.ok_or_else(|| invalid("a list of element names with declared prefixes"))
        };
        let method = || Method::parse(token.strip_prefix("Q{}").unwrap_or(token));
        let present = || (!value.is_empty()).then(|| value.to_owned());
        match name {
            "allow-duplicate-names" => self.allow_duplicate_names = boolean()?,
            "byte-order-mark" => self.byte_order_mark = Some(boolean()?),
            "cdata-section-elements" => self.cdata_section_elements = names()?,
            "doctype-public" if !value.chars().all(is_public_id_char) => {
                return Err(invalid("a public identifier"));
            }
            "doctype-public" => self.doctype_public = present(),
            "doctype-system" if value.contains('"') && value.contains('\'') => {
                return Err(invalid("free of either quotation marks or apostrophes"));
            }
            "doctype-system" => self.doctype_system = present(),
            "encoding"
                if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) =>
            {
                return Err(invalid("the name of an encoding"));
            }
            "encoding" => self.encoding = Some(token.to_owned()),
            "escape-uri-attributes" => self.escape_uri_attributes = Some(boolean()?),
            "html-version" => {
                self.html_version = Some(parse_decimal(token).ok_or_else(|| invalid("a decimal"))?);
            }
            "include-content-type" => self.include_content_type = Some(boolean()?),
            "indent" => self.indent = boolean()?,
            "item-separator" => self.item_separator = Some(value.to_owned()),
            "json-node-output-method" => {
                self.json_node_output_method = method()
                    .filter(|method| !matches!(method, Method::Json | Method::Adaptive))
                    .ok_or_else(|| invalid("xml, xhtml, html or text"))?;
            }
            "media-type" => self.media_type = Some(value.to_owned()),
            "method" => {
                self.method =
                    method().ok_or_else(|| invalid("xml, xhtml, html, text, json or adaptive"))?;
            }
            "normalization-form" => self.normalization_form = Some(token.to_owned()),
            "omit-xml-declaration" => self.omit_xml_declaration = Some(boolean()?),
            "standalone" if token == "omit" => self.standalone = None,
            "standalone" => self.standalone = Some(boolean()?),
            "suppress-indentation" => self.suppress_indentation = names()?,
            "undeclare-prefixes" => self.undeclare_prefixes = boolean()?,
            "version" => self.version = Some(token.to_owned()),
            _ => {
                return Err(error!(
                    XQST0109,
                    "`{name}` is not a serialization parameter that can be set here"
                ));
            }
        }
        Ok(())
    }
}

/// The XML declaration, which may be empty. Raises the errors of parameters that conflict.
pub fn xml_declaration(parameters: &Parameters) -> Result<String> {
    if !matches!(parameters.method, Method::Xml | Method::Xhtml) {
        return Ok(String::new());
    }
    let (version, encoding) =
        (parameters.version.as_deref().unwrap_or("1.0"), parameters.encoding_name());
    if !matches!(version, "1.0" | "1.1") {
        return Err(error!(SESU0013, "XML version `{version}` is not supported"));
    }
    if parameters.undeclare_prefixes && version == "1.0" {
        return Err(error!(SEPM0010, "XML 1.0 cannot undeclare prefixes"));
    }
    let is_detected = ["UTF-8", "UTF-16"].iter().any(|name| name.eq_ignore_ascii_case(encoding));
    let is_needless = is_detected && version == "1.0" && parameters.standalone.is_none();
    if !parameters.omit_xml_declaration.unwrap_or(is_needless) {
        let standalone = match parameters.standalone {
            Some(true) => " standalone=\"yes\"",
            Some(false) => " standalone=\"no\"",
            None => "",
        };
        return Ok(format!("<?xml version=\"{version}\" encoding=\"{encoding}\"{standalone}?>"));
    }
    if parameters.standalone.is_some() || version != "1.0" && parameters.doctype_system.is_some() {
        return Err(error!(
            SEPM0009,
            "these parameters need the XML declaration, which is omitted"
        ));
    }
    Ok(String::new())
}

fn parse_decimal(text: &str) -> Option<f64> {
    let plain = text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'+' | b'-'));
    text.parse().ok().filter(|_| plain)
}

fn parse_name(word: &str, resolve: ResolvePrefix) -> Option<Name> {
    let (namespace, local) = if let Some(rest) = word.strip_prefix("Q{") {
        rest.split_once('}').map(|(uri, local)| (Symbol::new(uri), local))?
    } else if let Some((prefix, local)) = word.split_once(':') {
        (resolve(prefix).filter(|_| !prefix.is_empty())?, local)
    } else {
        (resolve("").unwrap_or_default(), word)
    };
    is_ncname(local).then(|| Name::of(namespace, local))
}

fn is_public_id_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c)
}
