//! Arrays. A short one is a vector, copied on write; a long one is a persistent tree, so that an
//! update in a fold costs O(log n).

use std::fmt;
use std::sync::Arc;

use crate::error::error;
use crate::{Result, Sequence, stack};

const MAX_FLAT: usize = 48;

/// Indexes count from 0, but for [`Array::member`] and [`Array::index_of`].
#[derive(Clone, Default)]
pub struct Array(Arc<Members>);

#[derive(Clone)]
enum Members {
    Flat(Vec<Sequence>),
    Tree(imbl::Vector<Sequence>),
}

impl Array {
    pub fn len(&self) -> usize {
        match &*self.0 {
            Members::Flat(members) => members.len(),
            Members::Tree(members) => members.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, index: usize) -> Option<&Sequence> {
        match &*self.0 {
            Members::Flat(members) => members.get(index),
            Members::Tree(members) => members.get(index),
        }
    }

    /// The index for a position from 1, or FOAY0001.
    pub fn index_of(&self, position: i64) -> Result<usize> {
        let index = usize::try_from(position).ok().and_then(|position| position.checked_sub(1));
        index.filter(|&index| index < self.len()).ok_or_else(|| {
            error!(FOAY0001, "position {position} is outside an array of size {}", self.len())
        })
    }

    /// The member at a position from 1, or FOAY0001.
    pub fn member(&self, position: i64) -> Result<&Sequence> {
        Ok(self.get(self.index_of(position)?).expect("the index is in range"))
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Sequence> {
        let (flat, tree) = match &*self.0 {
            Members::Flat(members) => (&members[..], None),
            Members::Tree(members) => (&[][..], Some(members)),
        };
        flat.iter().chain(tree.into_iter().flatten())
    }

    pub(crate) fn is_identical(&self, other: &Array) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn push(&mut self, member: Sequence) {
        match self.members_mut() {
            Members::Flat(members) => members.push(member),
            Members::Tree(members) => members.push_back(member),
        }
    }

    /// Panics unless `index < len`.
    pub fn set(&mut self, index: usize, member: Sequence) {
        match self.members_mut() {
            Members::Flat(members) => members[index] = member,
            Members::Tree(members) => members[index] = member,
        }
    }

    /// Panics unless `index <= len`.
    pub fn insert(&mut self, index: usize, member: Sequence) {
        match self.members_mut() {
            Members::Flat(members) => members.insert(index, member),
            Members::Tree(members) => members.insert(index, member),
        }
    }

    /// Panics unless `index < len`.
    pub fn remove(&mut self, index: usize) {
        match self.members_mut() {
            Members::Flat(members) => members.remove(index),
            Members::Tree(members) => members.remove(index),
        };
    }

    /// Panics unless the range is within the array.
    pub fn slice(&self, range: std::ops::Range<usize>) -> Array {
        match &*self.0 {
            Members::Flat(members) => members[range].to_vec().into(),
            Members::Tree(members) => {
                let mut members = members.clone();
                members.truncate(range.end);
                if range.start <= MAX_FLAT {
                    (0..range.start).for_each(|_| drop(members.pop_front()));
                } else {
                    members = members.split_off(range.start);
                }
                Array(Arc::new(Members::Tree(members)))
            }
        }
    }

    fn members_mut(&mut self) -> &mut Members {
        let members = Arc::make_mut(&mut self.0);
        if let Members::Flat(flat) = members
            && flat.len() >= MAX_FLAT
        {
            *members = Members::Tree(flat.drain(..).collect());
        }
        members
    }
}

impl From<Vec<Sequence>> for Array {
    fn from(members: Vec<Sequence>) -> Array {
        Array(Arc::new(if members.len() <= MAX_FLAT {
            Members::Flat(members)
        } else {
            Members::Tree(members.into_iter().collect())
        }))
    }
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Array {
        Vec::from_iter(members).into()
    }
}

impl Default for Members {
    fn default() -> Members {
        Members::Flat(Vec::new())
    }
}

impl Drop for Members {
    fn drop(&mut self) {
        match self {
            Members::Flat(members) => stack::drop_deep(std::mem::take(members)),
            Members::Tree(members) => stack::drop_deep(std::mem::take(members)),
        }
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        stack::grow(|| f.debug_list().entries(self.iter()).finish())
    }
}
