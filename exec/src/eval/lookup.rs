//! `a/@b = "text"` over many nodes of a tree that was asked about `b` before, answered from the
//! document's index of values.

use xqc_xdm::{NodeId, Tree};

use super::hop::{Hop, Matcher, Pick};

/// A shorter input is scanned.
pub const MIN_ROWS: usize = if cfg!(test) { 2 } else { 256 };
/// More values than this are not looked up one by one.
pub const MAX_TEXTS: usize = 64;

/// Gives `found` the index in `rows` of each node from which the hops lead to one with this string
/// value, perhaps several times. Returns `false` to decline.
pub fn find(
    tree: &Tree,
    rows: &[NodeId],
    hops: &[Hop],
    text: &str,
    found: &mut dyn FnMut(&[u32]),
) -> bool {
    let is_plain = |hop: &Hop| hop.is_named_and_near() && hop.pick == Pick::All;
    let Some((Hop { test: Matcher::Tag(tag), .. }, earlier)) = hops.split_last() else {
        return false;
    };
    if !hops.iter().all(is_plain) {
        return false;
    }
    // The index covers the name in the whole document, of which the rows may be a small part.
    let family = tree.family(*tag).filter(|family| family.ids.len() / 16 <= rows.len());
    let Some(matching) = family.and_then(|family| family.with_value(tree, text)) else {
        return false;
    };
    let climb = |id, hop: &Hop| tree.parent(id).filter(|&parent| hop.test.matches(tree, parent));
    for origin in matching.filter_map(|id| tree.parent(earlier.iter().rev().try_fold(id, climb)?)) {
        if let Ok(row) = rows.binary_search(&origin) {
            found(&[row as u32]);
        }
    }
    true
}
