//! Proofs that a type is inhabited: the skeleton of a value, with names and strings still to choose.

use std::sync::Arc;

use super::Clause;

#[derive(Clone)]
pub(super) struct Proof(Arc<ProofData>);

pub(super) struct ProofData {
    /// The number of items and nodes.
    pub size: u64,
    /// No question was left open on the way, other than by the approximation of zipper types.
    pub sure: bool,
    pub form: Form,
}

pub(super) enum Form {
    Concat(Vec<Proof>),
    Repeat(Proof, u32),
    /// An item of a clause that has one kind, and what it holds.
    Item(Clause, Proof),
}

impl Proof {
    /// The empty sequence.
    pub fn empty() -> Proof {
        Proof::concat(Vec::new())
    }

    /// Stands for a value that may or may not exist.
    pub fn open() -> Proof {
        Proof(Arc::new(ProofData { size: 1 << 32, sure: false, form: Form::Concat(Vec::new()) }))
    }

    pub fn concat(mut parts: Vec<Proof>) -> Proof {
        parts.retain(|part| part.size > 0);
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let size = parts.iter().fold(0, |size: u64, part| size.saturating_add(part.size));
        let sure = parts.iter().all(|part| part.sure);
        Proof(Arc::new(ProofData { size, sure, form: Form::Concat(parts) }))
    }

    pub fn repeat(self, count: u32) -> Proof {
        let (size, sure) = (self.size.saturating_mul(count.into()), self.sure);
        Proof(Arc::new(ProofData { size, sure, form: Form::Repeat(self, count) }))
    }

    pub fn item(clause: Clause, held: Proof, sure: bool) -> Proof {
        let (size, sure) = (held.size.saturating_add(1), sure && held.sure);
        Proof(Arc::new(ProofData { size, sure, form: Form::Item(clause, held) }))
    }

    pub fn is_open(&self) -> bool {
        !self.sure && self.size >= 1 << 32
    }

    /// Sure proofs come first, then small ones.
    pub fn rank(&self) -> (bool, u64) {
        (!self.sure, self.size)
    }

    /// The items of the sequence, each with what it holds; a repetition at most `limit` times.
    pub fn items(&self, limit: u32) -> Vec<(Clause, &Proof)> {
        let (mut items, mut pending) = (Vec::new(), vec![self]);
        while let Some(proof) = pending.pop() {
            match &proof.form {
                Form::Concat(parts) => pending.extend(parts.iter().rev()),
                Form::Repeat(body, count) => {
                    pending.extend(std::iter::repeat_n(body, limit.min(*count) as usize))
                }
                Form::Item(clause, held) => items.push((*clause, held)),
            }
        }
        items
    }
}

impl std::ops::Deref for Proof {
    type Target = ProofData;

    fn deref(&self) -> &ProofData {
        &self.0
    }
}

impl Drop for ProofData {
    /// A long sequence is a deep proof.
    fn drop(&mut self) {
        if self.size > 256 {
            let form = std::mem::replace(&mut self.form, Form::Concat(Vec::new()));
            super::with_stack(|| drop(form));
        }
    }
}
