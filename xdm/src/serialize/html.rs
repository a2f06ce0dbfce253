//! What the HTML and XHTML methods know about HTML's vocabulary. Names are in lower case.

use crate::{Symbol, ns};

fn is_in(list: &str, name: &str) -> bool {
    list.split(' ').any(|word| word == name)
}

/// Whether HTML5 writes the elements of this namespace without a prefix.
pub(super) fn is_native_namespace(uri: Symbol) -> bool {
    uri == ns::XHTML
        || matches!(
            uri.as_str(),
            "http://www.w3.org/2000/svg" | "http://www.w3.org/1998/Math/MathML"
        )
}

/// Whether the element never has content.
pub(super) fn is_void(element: &str, html5: bool) -> bool {
    match element {
        "area" | "base" | "br" | "col" | "embed" | "hr" | "img" | "input" | "link" | "meta"
        | "param" => true,
        "keygen" | "source" | "track" | "wbr" => html5,
        "basefont" | "frame" | "isindex" => !html5,
        _ => false,
    }
}

/// Whether white space next to the element would show.
pub(super) fn is_inline(element: &str) -> bool {
    is_in(
        "a abbr acronym applet area audio b basefont bdi bdo big br button canvas cite code data \
         datalist del dfn em embed font i iframe img input ins kbd label map mark math meter \
         noscript object output picture progress q ruby s samp script select small span strike \
         strong sub sup svg template textarea time tt u var video wbr",
        element,
    )
}

/// Whether white space inside the element is significant.
pub(super) fn is_formatted(element: &str) -> bool {
    matches!(element, "pre" | "script" | "style" | "textarea" | "title")
}

pub(super) fn is_boolean_attribute(attribute: &str) -> bool {
    is_in(
        "allowfullscreen async autofocus autoplay checked compact controls declare default defer \
         disabled formnovalidate hidden ismap itemscope loop multiple muted nohref noresize \
         noshade novalidate nowrap open readonly required reversed scoped seamless selected",
        attribute,
    )
}

pub(super) fn is_uri_attribute(element: &str, attribute: &str) -> bool {
    let elements = match attribute {
        "action" => "form",
        "archive" | "classid" | "data" => "object",
        "background" => "body",
        "cite" => "blockquote del ins q",
        "codebase" => "applet object",
        "datasrc" => "button div input object select span table textarea",
        "for" => "script",
        "formaction" => "button input",
        "href" => "a area base link",
        "icon" => "command",
        "longdesc" => "frame iframe img",
        "manifest" => "html",
        "name" => "a",
        "poster" => "video",
        "profile" => "head",
        "src" => "audio embed frame iframe img input script source track video",
        "usemap" => "img input object",
        _ => return false,
    };
    is_in(elements, element)
}
