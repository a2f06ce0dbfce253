//! FLWOR expressions. A tuple is the current content of the slots, pushed from clause to clause.

use super::branch::Condition;
use super::group::GroupBy;
use super::join::{Join, Rows};
use super::order::OrderBy;
use super::sequence::{Repeat, Split};
use super::window::Window;
use super::{Flow, Operand, Slot, parallel, speculate};
use crate::{Context, Result, Sequence, stack};

/// Called for each tuple.
pub type Next<'a> = &'a mut dyn FnMut(&mut Context) -> Flow;

pub enum Clause {
    For(For),
    Let(Slot, Operand),
    Where(Condition),
    /// A later `where` clause, tried early. It sets the slot if that clause is sure to pass.
    Guard(Condition, Slot),
    /// The variable, and the counter behind it.
    Count(Slot, Slot),
    Window(Box<Window>),
    /// These two own the clauses before them.
    GroupBy(Box<GroupBy>),
    OrderBy(Box<OrderBy>),
}

pub struct For {
    pub item: Slot,
    pub position: Option<Slot>,
    pub allows_empty: bool,
    /// A later `group by` or `order by` takes every tuple.
    pub takes_all: bool,
    /// As in [`Focus`](super::frame::Focus).
    pub is_read: bool,
    pub input: Operand,
    pub join: Option<Join>,
}

pub struct Flwor {
    pub clauses: Vec<Clause>,
    pub counters: Vec<Slot>,
    pub body: Operand,
    /// Whether the first `for` clause, if only lets and tests come before it, may be split.
    pub split: Split,
    pub is_batched: bool,
    /// The value has one item for each row that the join of the first clause finds.
    pub is_only_join: bool,
}

impl For {
    /// Visits the input in parts, each with its rows and the number of items before it.
    #[inline]
    fn parts(
        &self,
        cx: &mut Context,
        mut visit: impl FnMut(&mut Context, &Sequence, &Rows, usize) -> Flow,
    ) -> Result<usize, super::Stop> {
        let mut offset = 0;
        self.input.push_here(cx, self.takes_all, |cx, items| {
            let rows = Rows::of(self.join.as_ref(), cx, &items)?;
            rows.expect(&items);
            visit(cx, &items, &rows, offset)?;
            rows.recycle(cx);
            offset += items.len();
            Ok(())
        })?;
        Ok(offset)
    }

    #[inline]
    fn bind(&self, cx: &mut Context, items: &Sequence, index: usize, offset: usize) -> Result<()> {
        if self.is_read && self.join.is_none() {
            items.read_ahead(index);
        }
        cx.bind_item(self.item, items, index);
        if let Some(position) = self.position {
            cx.bind_integer(position, (offset + index) as i64 + 1);
        }
        cx.tick()
    }

    fn run(&self, cx: &mut Context, rest: &[Clause], next: Next) -> Flow {
        let len = self.parts(cx, |cx, items, rows, offset| {
            (0..rows.len()).try_for_each(|at| {
                self.bind(cx, items, rows.get(at), offset)?;
                run(cx, rest, next)
            })
        })?;
        if len > 0 || !self.allows_empty {
            return Ok(());
        }
        cx.bind(self.item, Sequence::empty());
        self.position.inspect(|&position| cx.bind_integer(position, 0));
        run(cx, rest, next)
    }
}

/// Applies the clauses up to the first one that loops. Gives those that are left, or `None` if
/// the tuple is dropped.
#[inline]
fn advance<'a>(cx: &mut Context, mut clauses: &'a [Clause]) -> Result<Option<&'a [Clause]>> {
    while let [clause, rest @ ..] = clauses {
        match clause {
            Clause::Let(slot, value) => {
                let value = value.eval(cx)?;
                cx.bind(*slot, value);
            }
            Clause::Where(condition) => {
                if !condition.test(cx)? {
                    return Ok(None);
                }
            }
            Clause::Guard(condition, decided) => match speculate(condition.test(cx))? {
                Some(false) => return Ok(None),
                answer => cx.bind(*decided, answer.into()),
            },
            Clause::Count(slot, counter) => {
                let count = cx.slot(*counter).as_integer().unwrap_or(0) + 1;
                cx.bind_integer(*counter, count);
                cx.bind_integer(*slot, count);
            }
            _ => break,
        }
        clauses = rest;
    }
    Ok(Some(clauses))
}

/// Calls `next` for each tuple that `clauses` make of the current one.
pub fn run(cx: &mut Context, clauses: &[Clause], next: Next) -> Flow {
    match advance(cx, clauses)? {
        None => Ok(()),
        Some([]) => next(cx),
        Some([clause, rest @ ..]) => stack::grow(|| match clause {
            Clause::For(clause) => clause.run(cx, rest, next),
            Clause::Window(window) => window.run(cx, &mut |cx| run(cx, rest, next)),
            Clause::GroupBy(group) => group.run(cx, &mut |cx| run(cx, rest, next)),
            Clause::OrderBy(order) => order.run(cx, &mut |cx| run(cx, rest, next)),
            _ => unreachable!("`advance` applies the other clauses"),
        }),
    }
}

impl Repeat for Flwor {
    fn body(&self) -> &Operand {
        &self.body
    }

    fn split(&self) -> Split {
        self.split
    }

    fn is_batched(&self) -> bool {
        self.is_batched
    }

    #[inline]
    fn repeat<Whole: ?Sized, Part: Default + Send>(
        &self,
        cx: &mut Context,
        may_split: bool,
        whole: &mut Whole,
        direct: impl Fn(&mut Context, &mut Whole) -> Flow,
        apart: impl Fn(&mut Context, &mut Part) -> Flow + Sync,
        merge: impl Fn(&mut Context, Part, &mut Whole) -> Flow,
    ) -> Flow {
        self.counters.iter().for_each(|&counter| cx.bind_integer(counter, 0));
        match advance(cx, &self.clauses)? {
            None => Ok(()),
            Some([Clause::For(first), rest @ ..]) if may_split && !first.allows_empty => {
                let visit = |cx: &mut Context, items: &Sequence, rows: &Rows, offset| {
                    parallel::for_indexes(
                        cx,
                        rows.len(),
                        true,
                        whole,
                        |cx, at, whole| {
                            first.bind(cx, items, rows.get(at), offset)?;
                            run(cx, rest, &mut |cx| direct(cx, whole))
                        },
                        |cx, at, part| {
                            first.bind(cx, items, rows.get(at), offset)?;
                            run(cx, rest, &mut |cx| apart(cx, part))
                        },
                        &merge,
                    )
                };
                first.parts(cx, visit).map(drop)
            }
            Some(clauses) => run(cx, clauses, &mut |cx| direct(cx, whole)),
        }
    }

    fn quick_count(&self, cx: &mut Context) -> Result<Option<usize>> {
        match self.clauses.first() {
            Some(Clause::For(For { input, join: Some(join), .. })) if self.is_only_join => {
                let input = input.eval(cx)?;
                join.count(cx, &input)
            }
            _ => Ok(None),
        }
    }
}

impl Drop for Flwor {
    /// Takes apart a chain of clauses that own each other, which can be long.
    fn drop(&mut self) {
        let mut clauses = std::mem::take(&mut self.clauses);
        while let Some(first) = clauses.first_mut() {
            clauses = match first {
                Clause::GroupBy(group) => std::mem::take(&mut group.input),
                Clause::OrderBy(order) => std::mem::take(&mut order.input),
                _ => break,
            };
        }
    }
}
